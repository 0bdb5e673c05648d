"""How a screen of many markers is shown."""
