"""From cells to numbers, dates and levels, whatever column they stand in."""
