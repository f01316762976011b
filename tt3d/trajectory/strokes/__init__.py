"""The strokes of a fitted rally: their figures, spin and kinds."""
