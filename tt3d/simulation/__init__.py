"""Simulated matches with known truth, for the demo, training and tests."""
