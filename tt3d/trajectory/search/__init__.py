"""Finds the hits, bounces and net contacts that explain a track, by a beam of Kalman filters.

The entry is `beam.find_hypotheses`. `rules` says what may happen in one step.
"""
