"""Where one match of a video ends and the next begins, by the scoreboard."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.match.replays import decided_s
from tt3d.match.score.readings import by_match

# A board that is hidden during play is back within this time.
_BOARD_NEAR_PLAY_S = 5.0


@dataclass(frozen=True)
class Stretch:
    """One match's readings. It lasts until the next one starts."""

    start_s: float
    readings: Sequence[BoardReading]


def find_parts(
    rallies: Sequence[Rally], readings: Sequence[BoardReading], sport: Sport
) -> list[Stretch]:
    """At least one. A board with no play beside it, such as another table's score, is ignored."""
    if not (readings and sport.scoring):
        return [Stretch(0.0, ())]
    boards = by_match(readings, sport.scoring)
    owners = {_nearest(boards, decided_s(rally)) for rally in rallies}
    played = [
        reading
        for i, board in enumerate(boards)
        if i in owners or len(boards) == 1
        for reading in board
    ]
    boards = by_match(played, sport.scoring) or [[]]
    starts_s = [0.0, *(_border_s(before, after, rallies) for before, after in pairwise(boards))]
    return list(map(Stretch, starts_s, boards))


def _nearest(boards: Sequence[Sequence[BoardReading]], t_s: float) -> int | None:
    """The board that is shown at that time, or close to it."""
    away_s = [max(board[0].start_s - t_s, t_s - board[-1].end_s) for board in boards]
    return away_s.index(min(away_s)) if min(away_s) < _BOARD_NEAR_PLAY_S else None


def _border_s(
    before: Sequence[BoardReading], after: Sequence[BoardReading], rallies: Sequence[Rally]
) -> float:
    """Where the earlier board was last seen, since the warm-up belongs to the next match."""
    border_s = min(max(reading.end_s for reading in before), after[0].start_s)
    for rally in rallies:
        if rally.start_s < border_s < rally.end_s:
            is_later = decided_s(rally) >= after[0].start_s
            return rally.start_s if is_later else rally.end_s
    return border_s
