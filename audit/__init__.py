"""Simulations that run the public pipeline on hard data and count what the reader is told."""
