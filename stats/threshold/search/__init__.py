"""Finding the cutpoint that fits best."""
