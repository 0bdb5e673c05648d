"""A threshold in the true value of a noisy marker."""
