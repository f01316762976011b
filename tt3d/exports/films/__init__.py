"""Films of a match's rallies, made with PyAV and drawn with OpenCV."""
