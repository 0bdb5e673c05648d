"""What the pages and the report are made of."""
