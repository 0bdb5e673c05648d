"""The lessons and simulations of the Learn page."""
