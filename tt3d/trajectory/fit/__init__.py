"""Fits all the flights of a rally together, by robust least squares.

The entry is `solver.fit_hypothesis`. `arcs` holds the unknowns, and `costs` the terms of the cost.
"""
