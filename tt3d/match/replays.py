"""Signs that a rally was shown before: its flight repeats, or it runs slower than the rest."""

from collections.abc import Sequence

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally

# Two cameras put one bounce this close together, and two strokes of a rally seldom land so.
_SAME_PLACE_M = 0.15
_SAME_TIME_S = 0.08
# The pace of slow motion is only estimated, and may change within the replay.
_SLOW_PACE_ERROR = 0.25
# Of the later rally's bounces. The others may have been missed the first time.
_LEAST_REPEATED_SHARE = 0.6
# A break shows points from all through the game before it.
_RALLIES_BACK = 30
_SLOWED = 1.3
# A phone slows the middle of a short clip, which leaves fewer rallies than this for each slow one.
_RALLIES_FOR_EACH_REPLAY = 4


def repeated_bounces(rallies: Sequence[Rally]) -> list[int]:
    """How many of each rally's bounces repeat one earlier rally's; 0 unless most of them do."""
    flights = [_bounces(rally) for rally in rallies]
    owners = np.repeat(np.arange(len(flights)), [len(flight) for flight in flights])
    places = np.concatenate(
        [np.empty(0), *(flight[:, 1] + 1j * flight[:, 2] for flight in flights)]
    )
    counts = []
    for i, flight in enumerate(flights):
        first, own, last = np.searchsorted(owners, [i - _RALLIES_BACK, i, i + 1])
        needed, best = max(2.0, _LEAST_REPEATED_SHARE * len(flight)), 0
        # A camera across the table turns the world half a turn.
        for turn in (1, -1):
            is_near = np.abs(turn * places[own:last, None] - places[first:own]) < _SAME_PLACE_M
            nearby = np.bincount(owners[first:own], is_near.sum(axis=0))
            for earlier in np.flatnonzero(nearby >= needed).tolist():
                pairs = np.nonzero(is_near[:, owners[first:own] == earlier])
                is_paced = rallies[i].time_scale == rallies[earlier].time_scale
                times_s = flight[pairs[0], 0], flights[earlier][pairs[1], 0]
                best = max(best, _in_step(*times_s, 0.0 if is_paced else _SLOW_PACE_ERROR))
        counts.append(best if best >= needed else 0)
    return counts


def slowed(rallies: Sequence[Rally]) -> list[bool]:
    """Whether each rally runs clearly slower than the fastest quarter of them."""
    scales = sorted(rally.time_scale for rally in rallies if rally.strokes)
    usual = scales[(len(scales) - 1) // 4] if scales else 1.0
    return [rally.time_scale > _SLOWED * usual for rally in rallies]


def slow_replays(rallies: Sequence[Rally]) -> list[bool]:
    """Whether each rally is slow motion that repeats an earlier one, or is rare in this video.

    Rare ones count too, since the point itself may have been played during a close-up.
    """
    are_slow = slowed(rallies)
    is_rare = len(rallies) >= _RALLIES_FOR_EACH_REPLAY * sum(are_slow)
    if is_rare:
        return are_slow
    return [slow and n > 0 for slow, n in zip(are_slow, repeated_bounces(rallies), strict=True)]


def _bounces(rally: Rally) -> Floats:
    """(bounces, 3): real seconds, x and y."""
    rows = [(b.t_s / rally.time_scale, b.x_m, b.y_m) for s in rally.strokes for b in s.bounces]
    return np.array(rows).reshape(-1, 3)


def _in_step(later_s: Floats, earlier_s: Floats, pace_error: float) -> int:
    """The most of these pairs of times that one shift of the clock explains."""
    apart_s = later_s[:, None] - later_s
    error_s = np.abs(apart_s - (earlier_s[:, None] - earlier_s))
    return int((error_s < _SAME_TIME_S + pace_error * np.abs(apart_s)).sum(axis=1).max())
