"""This folder keeps what the user said of a video, and stores what follows from it."""
