"""How the checks of a model's fit are shown."""
