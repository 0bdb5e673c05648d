"""Bytes to table to Study, with everything that was left out and why."""
