"""Says why a video, or a long stretch of it, gave no rally."""
