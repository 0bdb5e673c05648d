"""How the groups of any cutoff are shown."""
