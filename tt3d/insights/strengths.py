"""Rates from few points, and where a player wins more or fewer of them than chance explains."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, erfc

from tt3d.insights.plays import tally
from tt3d.match.strokes import NONE, UNCLEAR

PRIOR_POINTS = 20
"""What the player's own rate counts for. It says that the true rates behind a player's options
differ by about 11 percentage points either way, which is a large edge in this sport."""
_NINE_IN_TEN = (0.05, 0.95)


class Rate(NamedTuple):
    """`part` of `whole` as counted, the estimate, and a range that holds it 9 times in 10."""

    part: int
    whole: int
    estimate: float
    low: float
    high: float


def shrunk(part: int, whole: int, own_part: int, own_whole: int, usual: float = 0.5) -> Rate:
    """Returns the mean and the range of a beta posterior.

    `own_*` count all of the player's cases, these among them; the rate of the others is itself
    shrunk towards `usual`, anybody's rate.
    """
    others = own_whole - whole + PRIOR_POINTS
    centre = (own_part - part + usual * PRIOR_POINTS) / others
    # The doubt about the player's own rate adds to the spread of their options round it.
    weight = 1 / (1 / (PRIOR_POINTS + 1) + 1 / (others + 1)) - 1
    a, b = centre * weight + part, (1 - centre) * weight + whole - part
    low, high = betaincinv(a, b, _NINE_IN_TEN)
    return Rate(int(part), int(whole), a / (a + b), float(low), float(high))


def counted(part: int, whole: int) -> Rate:
    """Returns the share as it is, with Jeffreys' range."""
    share = part / (whole or 1)
    low, high = betaincinv(part + 0.5, whole - part + 0.5, _NINE_IN_TEN)
    return Rate(part, whole, share, min(float(low), share), max(float(high), share))


FALSE_ALARM_RATE = 0.05
"""The chance that a player with no strength or weakness is given one."""
FEWEST_POINTS = 8
"""With an option and without it. Fewer would only make the correction harsher for the rest."""

# Only strokes that a player makes once in a point, so that the cases are independent.
_OPTIONS = {
    "serve": ("serve_length", "serve_spin", "to"),
    "receive": ("serve_length", "serve_spin", "kind", "to"),
    "third": ("against", "kind", "to"),
}
_QUESTION = ("player", "stroke", "column")


@dataclass(frozen=True)
class Edge:
    """The points won when the `column` of the player's `stroke` was `option`, and when not."""

    player: str
    stroke: str
    column: str
    option: str
    rate: Rate
    other_rate: Rate
    is_strength: bool

    @property
    def where(self) -> dict[str, str]:
        """The filters that select the strokes counted."""
        return {"stroke": self.stroke, self.column: self.option}


def find_edges(plays: pd.DataFrame) -> list[Edge]:
    """Finds the strengths and weaknesses of every player in the table, the surest first.

    Each option is compared with the player's others within each match (Mantel and Haenszel), or
    a serve kept for weak opponents would seem strong. Holm's correction covers all comparisons.
    """
    cells = [
        (player, stroke, column, option, match_id, points, wins)
        for stroke, columns in _OPTIONS.items()
        for column in columns
        for player, match_id, option, _, points, wins in tally(
            plays, stroke, ("player", "match_id", column)
        )
        if points and option not in (UNCLEAR, NONE)
    ]
    if not cells:
        return []
    tried = _compare(pd.DataFrame(cells, columns=[*_QUESTION, "option", "match", "points", "wins"]))
    tried = tried.sort_values("p_value", kind="stable")
    left_to_try = tried.groupby("player").cumcount(ascending=False) + 1
    corrected = (tried.p_value * left_to_try).groupby(tried.player).cummax()
    return [_edge(test) for test in tried[corrected <= FALSE_ALARM_RATE].itertuples()]


def _compare(cells: pd.DataFrame) -> pd.DataFrame:
    """From a row for each option in each match, one for each option that has enough points."""
    match = cells.groupby([*_QUESTION, "match"])[["wins", "points"]].transform("sum")
    rate = match.wins / match.points
    # The mean and the variance of a hypergeometric count.
    spread = (match.points - cells.points) / np.maximum(match.points - 1, 1)
    cells = cells.drop(columns="match").assign(
        excess=cells.wins - cells.points * rate, variance=cells.points * rate * (1 - rate) * spread
    )
    tests = cells.groupby([*_QUESTION, "option"], as_index=False).sum()
    own = tests.groupby([*_QUESTION])[["wins", "points"]].transform("sum")
    fewest = np.minimum(tests.points, own.points - tests.points)
    tests = tests.assign(own_wins=own.wins, own_points=own.points)
    tests = tests[(fewest >= FEWEST_POINTS) & (tests.variance > 0)]
    # Half a point is the correction for continuity.
    z = np.maximum(tests.excess.abs() - 0.5, 0) / np.sqrt(tests.variance)
    return tests.assign(p_value=erfc(z / np.sqrt(2)))


def _edge(test: Any) -> Edge:
    own = (test.own_wins, test.own_points)
    rate = shrunk(test.wins, test.points, *own)
    other_rate = shrunk(own[0] - test.wins, own[1] - test.points, *own)
    about = (test.player, test.stroke, test.column, test.option)
    return Edge(*about, rate, other_rate, is_strength=test.excess > 0)
