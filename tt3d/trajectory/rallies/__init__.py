"""The rallies in a ball's track: where each begins and how it ends."""
