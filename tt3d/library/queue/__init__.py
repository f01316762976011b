"""This folder keeps the analyses that wait or run."""
