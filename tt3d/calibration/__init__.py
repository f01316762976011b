"""Finds the table or court in every shot, and a camera for every frame."""
