"""A second file of markers, matched to the patients by their ids."""
