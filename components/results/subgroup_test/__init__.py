"""How the subgroup test is shown."""
