"""A marker as a diagnostic test."""
