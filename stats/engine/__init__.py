"""The one regression engine, linear in the rows, for every likelihood."""
