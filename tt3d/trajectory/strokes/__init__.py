"""Reads the strokes of a fitted rally, with their figures, spin and kinds.

The entry is `measuring.join_strokes`.
"""
