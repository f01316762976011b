"""Balls that a coach, a machine or a lone server puts into play, one after another from one place.

Alone, such a ball could be one that is sent back between points, or the rest of a rally.
"""

import numpy as np

from tt3d.domain.sport import Sport
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.strokes import read_strokes

# The feed and its return.
_MOST_STROKES = 2
# A drill has at least this many balls within so long of each, from one place give or take this
# share of the court's length. They are most of the chains of flights in that time.
_FEWEST_BALLS, _WITHIN_S, _SAME_PLACE_LENGTHS, _MOST = 3, 7.0, 0.2, 0.55
# A ball that is first seen later than this after its hit may have come from a player out of view.
_SEEN_WITHIN_S = 0.2


def fed_balls(fits: list[Fit], sport: Sport) -> list[Fit]:
    """Those that are each one ball of a drill."""
    played = [(fit, strokes) for fit in fits if (strokes := read_strokes(fit, sport))]
    if len(played) < _FEWEST_BALLS:
        return []
    hits_s = np.array([strokes[0].hit_s for _, strokes in played])
    places_m = np.full((len(played), 3), np.nan)
    for row, (fit, strokes) in enumerate(played):
        first = strokes[0]
        is_seen = np.any(np.abs(fit.on_path_s - first.hit_s) < _SEEN_WITHIN_S)
        is_clear = is_seen and fit.hypothesis.evidence > 0 and (first.bounces or first.touched_net)
        if len(strokes) <= _MOST_STROKES and is_clear and first.hit_m:
            places_m[row] = first.hit_m
    is_near = np.abs(hits_s[:, None] - hits_s) < _WITHIN_S
    apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    is_alike = is_near & (apart_m < _SAME_PLACE_LENGTHS * sport.court.length_m)
    alike = is_alike.sum(axis=1)
    is_drill = (alike >= _FEWEST_BALLS) & (alike > _MOST * is_near.sum(axis=1))
    return [played[row][0] for row in np.flatnonzero((is_alike & is_drill).any(axis=1))]
