"""Trains the network that segments table tops."""
