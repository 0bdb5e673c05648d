"""Tests that allow for the search, and the smooth curves that a threshold has to beat."""
