"""Statistics of a simulated match, counted straight from its truth."""

import numpy as np


def winner_of(rally):
    if rally.is_let or rally.winner is None:
        return None
    server = rally.strokes[0].player
    return server if rally.winner == "server" else {"A": "B", "B": "A"}[server]


def landings_of(match, side):
    """(rally number, stroke, landing) with the hitter at -Y."""
    return [
        (number, stroke, -stroke.end * np.array([stroke.landing.x_m, stroke.landing.y_m]))
        for number, rally in enumerate(match.rallies, 1)
        for stroke in rally.strokes
        if stroke.player == side and stroke.landing and not rally.is_let
    ]
