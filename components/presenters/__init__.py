"""One presenter for each method: its answer, tables, figures and methods paragraph."""
