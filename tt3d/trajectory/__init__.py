"""From the ball in the picture to strokes and rallies in 3D."""
