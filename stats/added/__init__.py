"""What a marker adds to the covariates."""
