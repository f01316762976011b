"""Finds the court in one picture."""
