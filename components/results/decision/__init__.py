"""How a decision cutoff is shown."""
