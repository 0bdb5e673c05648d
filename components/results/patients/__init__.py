"""Who was analysed, and how their file was read."""
