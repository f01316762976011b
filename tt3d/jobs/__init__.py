"""Runs the jobs: spans in other processes, and their results into the library."""
