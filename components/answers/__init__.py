"""The answers in plain words, with how far to trust them."""
