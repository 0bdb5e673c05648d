"""Widgets that get data in and say how they were read."""
