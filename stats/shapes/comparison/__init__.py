"""The comparison of shapes behind `auto`."""
