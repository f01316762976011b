"""Fits a camera to the court's lines."""
