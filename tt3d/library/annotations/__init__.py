"""What the user said of a video, and what follows from it."""
