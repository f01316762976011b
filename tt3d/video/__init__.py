"""From a file or a link to upright pictures on a true clock, and back to playback clips."""
