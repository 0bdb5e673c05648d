"""A finding in each group of patients, in words, tables and charts."""
