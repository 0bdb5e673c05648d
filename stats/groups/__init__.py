"""The groups that a cutoff makes, described and compared."""
