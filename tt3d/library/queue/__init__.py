"""The analyses that wait or run."""
