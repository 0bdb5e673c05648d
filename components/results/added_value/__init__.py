"""What the marker adds to the covariates, in words, tables and charts."""
