"""The risk-set engine and what is built directly on it."""
