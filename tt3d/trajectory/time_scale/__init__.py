"""Measures how much slower than life a video runs, from how its ball falls.

`estimating.find_points` measures each point, and `pooling.pool_time_scale` decides for the video.
"""
