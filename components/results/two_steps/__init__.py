"""How two cutoffs are shown."""
