"""What can be wrong with a table whose cells were all read: repeats, losses and impossible values."""
