"""The search repeated in resamples, for intervals and for its optimism."""
