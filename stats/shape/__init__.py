"""Which shape describes a marker's effect: none, a smooth curve, a bend, a jump or a U."""
