"""Which hits, bounces and net contacts explain a track: a beam search over Kalman filters."""
