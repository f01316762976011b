"""Tells which of a board's columns are the points, the games, finished games and a team's score."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from tt3d.domain.sport import TABLE_TENNIS

Numbers: TypeAlias = tuple[int, int]

# The longest matches are the best of seven.
_MOST_GAMES = 4


@dataclass(frozen=True)
class ShownScore:
    """As in `BoardReading`."""

    games: Numbers | None
    points: Numbers | None
    finished_games: tuple[Numbers, ...] = ()


def explain(columns: Sequence[Numbers]) -> ShownScore | None:
    """The columns with the points last; None if no score looks like this.

    Of the small numbers before the points, the last are the games and any others a team's.
    """
    *earlier, points = columns
    finished = tuple(column for column in earlier if _is_won(column))
    counts = [column for column in earlier if not _is_won(column)]
    if len(counts) > 2 or any(max(count) > _MOST_GAMES for count in counts) or _is_past(points):
        return None
    if not finished:
        return ShownScore(counts[-1] if counts else None, points)
    # Between games, the last column is a finished game that the count already holds.
    if _is_won(points) and _wins((*finished, points)) in counts:
        return ShownScore(_wins((*finished, points)), None, (*finished, points))
    return ShownScore(_wins(finished), points, finished)


def has_points_first(states: Sequence[Sequence[Numbers]]) -> bool:
    """Whether a board keeps its games last, from all that it showed, in order.

    The points are the column that passes four, and that moves while the other one stands.
    """
    ends = [tuple(state[-2:]) for state in states if len(state) >= 2 and not _is_won(state[-2])]
    votes = sum((max(before) > _MOST_GAMES) - (max(last) > _MOST_GAMES) for before, last in ends)
    for (before, last), (next_before, next_last) in pairwise(ends):
        votes += last == next_last and sum(next_before) == sum(before) + 1
        votes -= before == next_before and sum(next_last) == sum(last) + 1
    return votes > 0


def _game_points() -> int:
    assert TABLE_TENNIS.scoring
    return TABLE_TENNIS.scoring.game_points


def _is_won(points: Numbers) -> bool:
    return max(points) == max(_game_points(), min(points) + 2)


def _is_past(points: Numbers) -> bool:
    """Whether the game would have ended before."""
    return max(points) > max(_game_points(), min(points) + 2)


def _wins(games: Sequence[Numbers]) -> Numbers:
    first = sum(one > other for one, other in games)
    return first, len(games) - first
