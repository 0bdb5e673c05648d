"""How the work is run: compiled, seeded, in threads, and ready to be stopped."""
