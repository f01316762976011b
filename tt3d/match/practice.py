"""Play that is for no points: a whole video of practice, a knock-up, or a ball that is passed back.

Practice shows by what the rules would not allow and what a match does not give. Each sign needs
more play than a few points cut from a match could show by chance. With too little to tell, it is a
match.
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

_MOST_STROKES_OF_NO_PLAY = 2
# Odds for a pass, of a rally of one stroke with no serve, where nothing more was measured.
_UNSERVED_ODDS = 1.0
# A pass is caught, or tapped once. Each stroke past the second makes it this much less likely.
_FOR_EACH_STROKE = 0.15
_SUREST_SERVE = 0.99
# Odds for a knock-up while the match has not begun.
_SERVED_WARM_UP_ODDS, _UNSERVED_WARM_UP_ODDS, _STEADY_RATIO = 0.05, 3.0, 30.0


def is_practice(rallies: Sequence[Rally], sport: Sport) -> bool:
    """Tell whether a video with no scoreboard is practice. The signs are those of table tennis."""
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
    """Return the rally as practice, in which nobody wins and no serve is played again."""
    unscored = replace(rally, score=None, likely_score=None)
    return replace(unscored, winner=None, is_let=False, serving_end=None, winning_end=None)


def is_short(rally: Rally) -> bool:
    """Tell whether it could be a let, or a ball that was knocked back to the server."""
    return len(rally.strokes) <= _MOST_STROKES_OF_NO_PLAY


def pass_odds(rally: Rally) -> float:
    """Give the odds that the rally is a ball passed between points, from the rally alone."""
    if not rally.strokes:
        return 0.0
    chance = rally.evidence.serve_chance
    if chance is None:
        odds = 0.0 if rally.strokes[0].is_serve else _UNSERVED_ODDS
    else:
        odds = 1 / float(np.clip(chance, 1 - _SUREST_SERVE, _SUREST_SERVE)) - 1
    return odds * _FOR_EACH_STROKE ** max(len(rally.strokes) - _MOST_STROKES_OF_NO_PLAY, 0)


def warm_up_odds(rallies: Sequence[Rally]) -> Floats:
    """Give each rally's odds of being a knock-up, if no point has been played before it.

    They are 0 where too little play follows to be a match, so a clip keeps its rallies.
    """
    odds = np.zeros(len(rallies))
    for i, rally in enumerate(rallies[:-_POINTS_OF_A_MATCH]):
        chance = rally.evidence.serve_chance
        if rally.strokes:
            served = float(rally.strokes[0].is_serve) if chance is None else chance
            odds[i] = np.interp(served, (0, 1), (_UNSERVED_WARM_UP_ODDS, _SERVED_WARM_UP_ODDS))
            odds[i] *= _STEADY_RATIO if _is_steady([rally]) else 1.0
    return odds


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
