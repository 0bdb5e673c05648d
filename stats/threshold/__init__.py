"""Hinge and step cutpoints, and inference that allows for the search."""
