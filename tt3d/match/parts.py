"""Where one match of a video ends and the next begins, by the user's word and the scoreboard."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.match.board import board_rules, by_match
from tt3d.match.outcomes import decided_s

# A board that is hidden during play is back within this time.
_BOARD_NEAR_PLAY_S = 5.0
# A border that the board shows this near to one of the user's is the same border.
_FEWEST_RALLIES_BETWEEN_BORDERS = 4
# More matches than this, with less than a game of each, are a compilation.
_MOST_SHORT_MATCHES = 3
_FEWEST_RALLIES_OF_A_GAME = 11


@dataclass(frozen=True)
class PartExtent:
    """The time that one match takes up in a video, and its scoreboard."""

    start_s: float
    end_s: float
    readings: Sequence[BoardReading]

    def holds(self, rally: Rally) -> bool:
        """Tell whether the rally belongs to this match."""
        return self.start_s <= max((rally.start_s + rally.end_s) / 2, 0.0) < self.end_s


def find_parts(
    rallies: Sequence[Rally], readings: Sequence[BoardReading], given_starts_s: Sequence[float] = ()
) -> list[PartExtent]:
    """Divide the video into at least one match. The last one never ends.

    A board with no play beside it, such as another table's score, is ignored.
    """
    times_s = sorted(decided_s(rally) for rally in rallies)
    rules = board_rules(readings)
    boards = by_match(readings, rules)
    owners = {_nearest(boards, t_s) for t_s in times_s} if len(boards) > 1 else {0}
    played = [reading for i, board in enumerate(boards) if i in owners for reading in board]
    boards = boards if len(played) == len(readings) else by_match(played, rules)

    def rallies_between(one_s: float, other_s: float) -> int:
        return abs(bisect_left(times_s, one_s) - bisect_left(times_s, other_s))

    shown_s = [
        border_s
        for border_s in (_border_s(before, after, rallies) for before, after in pairwise(boards))
        if all(
            rallies_between(border_s, s) >= _FEWEST_RALLIES_BETWEEN_BORDERS for s in given_starts_s
        )
    ]
    starts_s = [0.0]
    for start_s in sorted({*given_starts_s, *shown_s}):
        if start_s > 0 and rallies_between(starts_s[-1], start_s) and start_s <= times_s[-1]:
            starts_s.append(start_s)
    return [
        PartExtent(start_s, end_s, _board_between(boards, start_s, end_s))
        for start_s, end_s in pairwise([*starts_s, math.inf])
    ]


def is_compilation(matches: int, rallies: int) -> bool:
    """Tell whether the video shows a few points each of many matches, which then stay together."""
    return matches > max(_MOST_SHORT_MATCHES, rallies / _FEWEST_RALLIES_OF_A_GAME)


def _board_between(
    boards: Sequence[Sequence[BoardReading]], start_s: float, end_s: float
) -> list[BoardReading]:
    """Of the board that is shown longest, since a border of the user's may lie a little off."""
    cut = [[r for r in board if start_s <= max(r.start_s, 0.0) < end_s] for board in boards]
    return max(cut, key=lambda own: sum(r.end_s - r.start_s + 1 for r in own), default=[])


def _nearest(boards: Sequence[Sequence[BoardReading]], t_s: float) -> int | None:
    """The board that is shown at that time, or close to it."""
    away_s = [max(board[0].start_s - t_s, t_s - board[-1].end_s) for board in boards]
    return away_s.index(min(away_s)) if min(away_s) < _BOARD_NEAR_PLAY_S else None


def _border_s(
    before: Sequence[BoardReading], after: Sequence[BoardReading], rallies: Sequence[Rally]
) -> float:
    """Where the earlier board was last seen, since the warm-up belongs to the next match."""
    border_s = min(max(reading.end_s for reading in before) + 1e-3, after[0].start_s)
    for rally in rallies:
        if rally.start_s < border_s < rally.end_s:
            is_later = decided_s(rally) >= after[0].start_s
            return rally.start_s if is_later else rally.end_s
    return border_s
