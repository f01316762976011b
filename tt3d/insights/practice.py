"""What a coach counts in a training, from a match's table of strokes in the order of play."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats

LEAST_LANDINGS = 4
LEAST_FOR_CHANGE = 12
"""Four at either end are the fewest that can differ at the level below."""
_CHANCE = 0.05
# Where nearly all of an end's strokes start a ball with no serve, a coach or a machine stands.
_FEED_SHARE = 0.8
_LEAST_FEEDS = 3


@dataclass(frozen=True)
class Run:
    """One player's strokes in a row that landed on the table."""

    strokes: int
    rally: int
    hit_s: float
    """Where it begins."""


@dataclass(frozen=True)
class Counts:
    """One player's strokes. Those whose end was not seen are neither on nor off the table."""

    strokes: int
    on_table: int
    in_net: int
    out: int
    not_returned: int
    """Feeds that landed and got no stroke, or none that was seen."""
    longest_run: Run | None

    @property
    def judged(self) -> int:
        """The strokes whose end was seen."""
        return self.on_table + self.in_net + self.out


@dataclass(frozen=True, eq=False)
class Spread:
    """Landings as the hitter sees them: X to their right, Y from the net."""

    landings_m: Floats
    """(strokes, 2)."""
    middle_m: Floats
    """(2,), the median."""
    radius_m: float
    """Round the middle, holding half of them."""


@dataclass(frozen=True)
class Change:
    """The medians of the first and the last third of the strokes."""

    first: float
    last: float
    is_clear: bool
    """More than the strokes' scatter explains."""


def feeding_side(strokes: pd.DataFrame) -> str | None:
    """Returns A or B, if that end only feeds, and somebody plays at the other."""
    is_feed = (strokes.seen_order == 1) & ~strokes.is_serve
    for side in "AB":
        own = is_feed[strokes.side == side]
        if len(strokes) > len(own) >= _LEAST_FEEDS and own.mean() >= _FEED_SHARE:
            return side
    return None


def count_strokes(strokes: pd.DataFrame, side: str) -> Counts:
    """Counts one player's strokes. A run goes on over a partner's miss and from ball to ball."""
    is_own, is_in = strokes.side == side, strokes.outcome.isin(["in"])
    is_missed = ~is_own & is_in & strokes.is_last & (feeding_side(strokes) is not None)
    # A ball that was hit back, with its landing unseen, neither adds to a run nor ends it.
    is_passed_over = strokes.outcome.isna() & ~strokes.is_last
    ends_run = is_missed | (is_own & ~is_in & ~is_passed_over)
    runs = [run for _, run in strokes[is_own & is_in].groupby(ends_run.cumsum())]
    longest, outcomes = max(runs, key=len, default=None), strokes.outcome[is_own]
    on_table, in_net, out = (int(outcomes.isin([end]).sum()) for end in ("in", "net", "out"))
    best = None
    if longest is not None:
        best = Run(len(longest), int(longest.rally.iloc[0]), float(longest.hit_s.iloc[0]))
    return Counts(len(outcomes), on_table, in_net, out, int(is_missed.sum()), best)


def drilled_strokes(own: pd.DataFrame) -> pd.DataFrame:
    """Returns one player's strokes without the serves that only start a drill."""
    return own[own.is_serve == (own.is_serve.mean() > 0.5)]


def landing_spread(own: pd.DataFrame) -> Spread | None:
    """Measures how closely the balls land together, or returns None if too few do."""
    landings_m = own[["landing_x_m", "landing_y_m"]].dropna().to_numpy(float)
    if len(landings_m) < LEAST_LANDINGS:
        return None
    middle_m = np.median(landings_m, axis=0)
    radius_m = float(np.median(np.linalg.norm(landings_m - middle_m, axis=1)))
    return Spread(landings_m, middle_m, radius_m)


def change_through(values: pd.Series) -> Change | None:
    """Tests whether a figure changed through the training, by Mann-Whitney.

    It returns None if too few strokes have the figure.
    """
    known = values.dropna().to_numpy(float)
    if len(known) < LEAST_FOR_CHANGE:
        return None
    from scipy.stats import mannwhitneyu  # Half a second, which every other page would pay too.

    first, last = known[: len(known) // 3], known[-(len(known) // 3) :]
    is_clear = bool(mannwhitneyu(first, last).pvalue < _CHANCE)
    return Change(float(np.median(first)), float(np.median(last)), is_clear)
