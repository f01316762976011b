"""Table tennis rallies in 3D from one camera."""
