"""The ways in which an effect can change at a cutpoint."""
