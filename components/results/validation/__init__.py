"""How a rule tried in other patients is shown."""
