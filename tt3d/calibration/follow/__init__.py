"""Follows the court through a shot."""
