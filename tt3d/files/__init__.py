"""The files that users hand in and get back: cameras, tracks and results."""
