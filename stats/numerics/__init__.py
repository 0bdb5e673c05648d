"""Numerical tools that know nothing of patients."""
