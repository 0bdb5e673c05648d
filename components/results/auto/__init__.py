"""How the comparison of shapes is shown."""
