"""Ma & Yin's test of a treatment that works on one side of a cutpoint."""
