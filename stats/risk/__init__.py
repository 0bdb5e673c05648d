"""Absolute risk along the marker, and the cutoff at which it reaches a level to act on."""
