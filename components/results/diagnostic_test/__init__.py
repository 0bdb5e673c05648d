"""A marker as a diagnostic test, in words, tables and charts."""
