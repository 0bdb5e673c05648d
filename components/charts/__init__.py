"""A chart as data, and its two renderers."""
