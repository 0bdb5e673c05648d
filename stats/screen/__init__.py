"""The best cutoff of each of many markers, with p-values that reach far enough for a false discovery rate."""
