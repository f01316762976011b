"""Reconstructs the ball bounce by bounce, as Gossard, Ziegler and Zell (2025) do.

The entry is `reconstruction.lift_as_paper`.
"""
