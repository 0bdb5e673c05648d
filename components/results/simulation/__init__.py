"""How simulated data and simulation studies are shown."""
