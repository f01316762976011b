"""The chances of each kind and zone of the answer to a ball, learnt from the strokes given.

They start as everybody's shares. Each context in turn then multiplies them by the answers seen in
it over the answers expected there, shrunk towards 1 (a gamma-Poisson estimate). How far to shrink
is read off the same strokes: the more the counts differ beyond chance, the less. Last, the
chances are raised to the power that best fits points held out (temperature scaling).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats

# From wide to narrow. `opponent` is who answers, and `own_*` their stroke before this ball.
CONTEXTS: tuple[tuple[str, ...], ...] = (
    ("kind",),
    ("stroke", "zone_depth"),
    ("kind", "zone"),
    ("kind", "spin_class"),
    ("kind", "own_kind"),
    ("own_zone",),
    ("opponent",),
    ("opponent", "kind"),
    ("opponent", "zone"),
    ("player", "kind"),
    ("match_id", "opponent", "kind"),
)
# In expected answers. With less, one odd answer would decide a context.
_LEAST_PRIOR_WEIGHT = 1.0
# Whole stretches are held out, since points close together are more alike than others.
_POINTS_IN_A_GAME = 18
_HELD_OUT_EVERY = 3
# With fewer answers, the best power would be mostly chance.
_FEWEST_HELD_OUT = 200
_POWERS = tuple(np.arange(0.7, 1.45, 0.05).tolist())


@dataclass(frozen=True, eq=False)
class Forecast:
    """`chances` (balls, options) has rows that sum to 1."""

    options: list[str]
    chances: Floats


def balls_and_answers(plays: pd.DataFrame) -> pd.DataFrame:
    """Lists each stroke as a ball to answer, with `answer_kind` and `answer_zone` where seen."""
    follows = (plays.point == plays.point.shift()) & (plays.side != plays.side.shift())
    is_answered = follows.shift(-1, fill_value=False)
    return plays.assign(
        own_kind=plays.kind.shift().where(follows),
        own_zone=plays.zone.shift().where(follows),
        answer_kind=plays.kind.shift(-1).where(is_answered),
        answer_zone=plays.zone.shift(-1).where(is_answered),
    )


class Forecaster:
    """For one table from `balls_and_answers`."""

    def __init__(self, balls: pd.DataFrame, contexts: Sequence[Sequence[str]] = CONTEXTS) -> None:
        self._balls = balls
        codes = {name: pd.factorize(balls[name])[0] + 1 for name in set().union(*contexts)}
        self._groups = [_groups([codes[name] for name in context]) for context in contexts]

    def forecast(self, answer: str, is_learnt: pd.Series) -> Forecast:
        """Forecasts the column `answer` for every ball, learning only where `is_learnt`."""
        codes, options = pd.factorize(self._balls[answer].where(is_learnt), sort=True)
        rows = np.flatnonzero(codes >= 0)
        if not len(rows):
            return Forecast([], np.empty((len(codes), 0)))
        points = pd.factorize(self._balls.point.to_numpy()[rows])[0]
        is_held = points // _POINTS_IN_A_GAME % _HELD_OUT_EVERY == 0
        held, sharpness = rows[is_held], 1.0
        if min(len(held), len(rows) - len(held)) >= _FEWEST_HELD_OUT:
            sharpness = _sharpness(self._chances(codes, rows[~is_held])[:, held], codes[held])
        return Forecast(list(options), _sharpened(self._chances(codes, rows), sharpness).T)

    def _chances(self, codes: np.ndarray, rows: np.ndarray) -> Floats:
        """(options, balls), from the answers `codes` (balls,) at `rows`."""
        # One more of each option, so that none is impossible.
        counts = np.bincount(codes[rows], minlength=codes.max() + 1) + 1
        chances = np.repeat(counts[:, None] / counts.sum(), len(codes), axis=1)
        for groups in self._groups:
            chances *= _factors(groups, rows, codes[rows], chances[:, rows])[:, groups]
            chances /= chances.sum(axis=0)
        return chances


def _sharpened(chances: Floats, power: float) -> Floats:
    raised = chances**power
    return raised / raised.sum(axis=0)


def _sharpness(chances: Floats, answers: np.ndarray) -> float:
    """The power under which `chances` (options, n) make the `answers` (n,) most likely."""
    each = np.arange(len(answers))
    return max(_POWERS, key=lambda power: np.log(_sharpened(chances, power)[answers, each]).sum())


def _groups(codes: Sequence[np.ndarray]) -> np.ndarray:
    """(balls,), numbering the combinations of the codes from 0."""
    sizes = [int(code.max(initial=0)) + 1 for code in codes]
    return pd.factorize(np.ravel_multi_index(tuple(codes), sizes))[0]


def _factors(groups: np.ndarray, rows: np.ndarray, answers: np.ndarray, chances: Floats) -> Floats:
    """(options, groups). `answers` (rows,) and `chances` (options, rows) are those learnt from."""
    size, own = int(groups.max()) + 1, groups[rows]
    seen = np.bincount(answers * size + own, minlength=len(chances) * size).reshape(-1, size)
    expected = np.array([np.bincount(own, option, size) for option in chances])
    # Beyond chance, a count varies by expected^2 / weight. Pairs of one ball with itself, which
    # are all that chance adds, are taken out of both sums.
    chosen = chances[answers, np.arange(len(rows))]
    squares = float((chances**2).sum())
    excess = ((seen - expected) ** 2).sum() - (len(rows) - 2 * chosen.sum() + squares)
    if excess <= 0:
        return np.ones_like(expected)
    weight = max(((expected**2).sum() - squares) / excess, _LEAST_PRIOR_WEIGHT)
    return (seen + weight) / (expected + weight)
