"""Habits, findings and forecasts from tables of strokes."""
