"""Ranks rallies for a film of highlights."""

from collections.abc import Collection
from functools import cache

import pandas as pd

from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.library.library import Library
from tt3d.library.records import MatchRecord

WEIGHTS = {
    "strokes": 3.0,
    "top_speed_km_h": 1.0,
    "top_spin_rps": 1.0,
    "ground_covered_m": 1.5,
    "importance": 1.5,
}
"""Of each figure's rank. Chosen, not fitted: a long exchange is what viewers replay most."""


@cache
def _chance_of_game(won: int, lost: int, target: int) -> float:
    """Between equal players."""
    if max(won, lost) >= target and abs(won - lost) >= 2:
        return float(won > lost)
    if won == lost:
        return 0.5
    return (_chance_of_game(won + 1, lost, target) + _chance_of_game(won, lost + 1, target)) / 2


def importance(points_a: int, points_b: int, target: int) -> float:
    """How far this point's result moves the chance of the game: 0.5 at 10-9, and little at 9-2."""
    after_a = _chance_of_game(points_a + 1, points_b, target)
    return after_a - _chance_of_game(points_a, points_b + 1, target)


def highlight_scores(
    library: Library, record: MatchRecord, rallies: pd.DataFrame, starred: Collection[int]
) -> pd.Series:
    """By the rally's number. Starred rallies come first, and lets only if there is nothing else."""
    table = rallies.set_index("rally")
    names = ("rally", "ground_covered_m")
    points = library.statistics.columns("point_stats", names, [record.id]).to_pandas()
    table["ground_covered_m"] = points.groupby("rally").ground_covered_m.sum(min_count=1)
    scoring = get_sport(record.sport).scoring
    table["importance"] = [
        importance(int(a), int(b), scoring.game_points) if scoring and words.is_known(a) else None
        for a, b in zip(table.points_a, table.points_b, strict=True)
    ]
    ranks = table[list(WEIGHTS)].astype(float).rank(pct=True).fillna(0.0)
    is_starred, is_let = table.index.isin(list(starred)), table.is_let.to_numpy(bool)
    scores = ranks.dot(pd.Series(WEIGHTS)) / sum(WEIGHTS.values()) + is_starred
    return scores[is_starred | ~is_let | is_let.all()]
