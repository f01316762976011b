"""Finds the score graphic of a broadcast and reads it."""
