"""Yes/no outcomes: the subgroup test of Ma & Yin, and classification accuracy."""
