"""From a file's bytes to a `Table` of cells. `reader.py` is the way in."""
