"""Finds the rallies in a ball's track: where each begins, how it ends and what it seems to be.

The entry is `finding.find_rallies`.
"""
