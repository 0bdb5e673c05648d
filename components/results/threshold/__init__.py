"""How a hinge or a step is shown."""
