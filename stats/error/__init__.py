"""Measurement error: its description, and Cox regression corrected for it."""
