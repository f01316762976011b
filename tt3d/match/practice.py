"""Tells practice from a match, by what the rules would not allow and what a match does not give.

Each sign needs more play than a few points cut from a match could show by chance. With too little
to tell, it is a match.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport

# The rules give one end two serves in a row, or four over a change of ends.
_SAME_STARTER = 10
_LEAST_TURNS = 3
_LONE_SERVES = 4
_FEEDS = 4
_QUICK_FEEDS = 3
# From one first hit to the next, in real seconds. No point is played and restarted that fast.
_QUICK_S = 2.0
_PAUSE_S = 2.6
# The median deviation, as a share of the median. In real drills that of the time between a player's
# strokes is about 0.03, and in the longer real points mostly over 0.1.
_STEADY_TEMPO, _STEADY_SPEED = 0.08, 0.15
# Beginners play steady points too, but seldom this long.
_LONG_STROKES = 12
# About one point in fifty is this long, and few of those are steady.
_STEADY_STROKES_IN_ALL = 18
_STEADY_SHARE = 0.6
# A warm-up is steady too, but this many other rallies after it are a match.
_POINTS_OF_A_MATCH = 8


def is_practice(rallies: Sequence[Rally], sport: Sport) -> bool:
    """For a video with no scoreboard. The signs are those of table tennis."""
    rallies = [rally for rally in rallies if rally.strokes]
    if not rallies or sport.scoring is None:
        return False
    runs = [list(run) for _, run in groupby(rallies, lambda rally: rally.strokes[0].end)]
    turns = sum(len(run) == sport.scoring.serves_in_turn for run in runs)
    drilled = {rally for run in runs if _is_drill(run) for rally in run}
    if 2 * len(drilled) > len(rallies):
        return True
    if turns >= _LEAST_TURNS and 2 * turns > len(runs):
        return False
    steady = [play for play in _unbroken(rallies) if _is_steady(play)]
    drilled.update(*steady)
    return (
        any(_strokes(play) >= _LONG_STROKES for play in steady)
        and _strokes(drilled) >= max(_STEADY_STROKES_IN_ALL, _STEADY_SHARE * _strokes(rallies))
        and len(rallies) - len(drilled) < max(_POINTS_OF_A_MATCH, len(drilled))
    )


def without_points(rally: Rally) -> Rally:
    """In practice nobody wins, and no serve is played again."""
    return replace(rally, winner=None, is_let=False, score=None, serving_end=None, winning_end=None)


def _is_drill(run: Sequence[Rally]) -> bool:
    """Of rallies in a row that all start at one end."""
    feeds = sum(not rally.strokes[0].is_serve for rally in run)
    lone = sum(len(r.strokes) == 1 and r.strokes[0].outcome == "in" for r in run)
    quick = sum(
        later.strokes[0].hit_s - rally.strokes[0].hit_s < _QUICK_S * rally.time_scale
        for rally, later in pairwise(run)
    )
    return (
        len(run) >= _SAME_STARTER
        or (feeds >= _FEEDS and feeds > 0.75 * len(run))
        or (len(run) >= _LONE_SERVES and 2 * lone > len(run))
        or quick + 1 >= _QUICK_FEEDS
    )


def _strokes(rallies: Iterable[Rally]) -> int:
    return sum(len(rally.strokes) for rally in rallies)


def _unbroken(rallies: Sequence[Rally]) -> list[list[Rally]]:
    """Rallies with no pause between them: the next ball was at hand, or a stroke went unseen."""
    plays = [[rallies[0]]]
    for rally, later in pairwise(rallies):
        if later.strokes[0].hit_s - rally.strokes[-1].hit_s > _PAUSE_S * rally.time_scale:
            plays.append([])
        plays[-1].append(later)
    return plays


def _is_steady(play: Sequence[Rally]) -> bool:
    """Whether each player repeats a stroke at one pace, as against a partner or a machine."""
    strokes = [stroke for rally in play for stroke in rally.strokes if not stroke.is_serve]
    for end in (-1, 1):
        own = [stroke for stroke in strokes if stroke.end == end and stroke.speed_m_s]
        if len(own) < 3:
            return False
        tempo = _spread(np.diff([stroke.hit_s for stroke in own]))
        is_one_speed = _spread(np.array([stroke.speed_m_s for stroke in own])) <= _STEADY_SPEED
        if tempo > (_STEADY_TEMPO if is_one_speed else _STEADY_TEMPO / 2):
            return False
    return True


def _spread(values: Floats) -> float:
    middle = np.median(values)
    return float(np.median(np.abs(values - middle)) / middle)
