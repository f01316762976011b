"""How likely each state of the match is at each point, given all the rallies (forward-backward)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally
from tt3d.match.chain import Chain
from tt3d.match.outcomes import winning_end

_WRONG_SERVER = 0.02
# A break between games is long beside the usual pause, unless the video was cut short there.
_LONG_PAUSE_IN_MEDIANS = 2.5
_LONG_BEFORE_A_GAME = 0.7
_LONG_BEFORE_A_POINT = 0.07
# A cut to a camera across the table can turn the world half a turn: ends swap, but no game ends.
_LEAST_TURN_CHANCE = 0.002
_FEWEST_POINTS_PER_CHANGE = 11


def infer_states(points: Sequence[Rally], a_at_plus: Floats, chain: Chain) -> Floats:
    """(points, states), each row summing to 1.

    `a_at_plus` (points,) is the chance that A stands at +Y going by each rally's looks alone.
    """
    turn = _turn_chance(a_at_plus)
    steps = [chain.after_point[winning_end(point)] for point in points]
    pauses_s = [b.start_s - a.end_s for a, b in pairwise(points)]
    long_s = _LONG_PAUSE_IN_MEDIANS * float(np.median(pauses_s or [0.0]))
    is_long = [False, *(pause_s > long_s for pause_s in pauses_s)]

    def fit(i: int) -> Floats:
        return _likelihood(points[i], a_at_plus[i], is_long[i], chain)

    chances = np.empty((len(points), len(chain.start)))
    ahead = chain.start * (chain.a_end == points[0].a_end)
    for i, step in enumerate(steps):
        chances[i] = _normalised(ahead * fit(i))
        ahead = _turned(chain.between_rallies @ (step @ chances[i]), turn)
    behind: Floats = np.ones(len(chain.start))
    back_between = chain.between_rallies.T
    back_point = {end: step.T for end, step in chain.after_point.items()}
    for i in range(len(points) - 2, -1, -1):
        behind = back_between @ _turned(behind * fit(i + 1), turn)
        behind = _normalised(back_point[winning_end(points[i])] @ behind)
        chances[i] = _normalised(chances[i] * behind)
    return chances


def _likelihood(point: Rally, a_at_plus: float, follows_long_pause: bool, chain: Chain) -> Floats:
    long = np.where(chain.opens_game, _LONG_BEFORE_A_GAME, _LONG_BEFORE_A_POINT)
    fit = (long if follows_long_pause else 1 - long) * (0.5 + (a_at_plus - 0.5) * chain.a_end)
    if point.strokes and point.strokes[0].is_serve:
        fit *= 0.5 + (0.5 - _WRONG_SERVER) * point.strokes[0].end * chain.serving_end
    return fit


def _turn_chance(a_at_plus: Floats) -> float:
    """Swaps beyond what games can explain show how often this video's cameras turn the world."""
    sides = np.sign(a_at_plus[a_at_plus != 0.5] - 0.5)
    swaps = np.count_nonzero(np.diff(sides))
    return max(_LEAST_TURN_CHANCE, (swaps - 1) / len(a_at_plus) - 1 / _FEWEST_POINTS_PER_CHANGE)


def _turned(chances: Floats, turn: float) -> Floats:
    return (chances.reshape(-1, 2) @ np.array([[1 - turn, turn], [turn, 1 - turn]])).ravel()


def _normalised(chances: Floats) -> Floats:
    return chances / chances.sum()
