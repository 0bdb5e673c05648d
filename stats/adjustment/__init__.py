"""Covariates that are curved, or have gaps."""
