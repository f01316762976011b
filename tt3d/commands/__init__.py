"""One module for each command of `tt3d`, with a `run` that returns the exit code."""
