"""Results in words, tables and charts: a folder for each method, and here what they share."""
