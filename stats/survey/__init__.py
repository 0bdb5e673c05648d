"""Patients who were sampled with weights, in clusters or within strata."""
