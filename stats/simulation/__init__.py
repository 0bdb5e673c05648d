"""Simulated trials with a known truth, and studies that repeat them."""
