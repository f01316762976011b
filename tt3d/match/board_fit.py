"""How well each state of a match explains one score on the board."""

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Scoring
from tt3d.match.chain import Chain
from tt3d.match.tally import ends_game

# For each number. The reader's own doubt adds to it, and so does a glimpse during an animation.
_MISREAD = 0.003
_MISREAD_IN_A_GLIMPSE = 0.05
_GLIMPSE_S = 0.7
# A misread number may be any of about this many.
_NUMBERS = 12
# On real clips about one marker in ten is stale, or is never moved at all.
_WRONG_MARKER = 0.1


def board_fit(
    reading: BoardReading,
    a_row: Row,
    slipped: float,
    lagging: float,
    chain: Chain,
    rules: Scoring,
) -> Floats:
    """(states,).

    `slipped` is the chance that the last point went to the wrong player or was none, and
    `lagging` that it is not on the board yet.
    """
    assert reading.points
    rows = slice(None, None, -1 if a_row else 1)
    games, points = chain.games[rows], chain.points[rows]
    is_glimpse = reading.end_s - reading.start_s < _GLIMPSE_S
    misread = (_MISREAD_IN_A_GLIMPSE if is_glimpse else _MISREAD) + (
        1 - reading.confidence
    ) ** 2 / 2

    def agree(counts: Ints, shown: tuple[int, int] | None) -> Floats:
        wrong = (counts != np.array(shown)[:, None]).sum(axis=0) if shown else np.zeros(1, int)
        return ((misread / _NUMBERS) ** np.arange(3))[wrong]

    if ends_game(reading.points, rules):
        top_won = reading.points[0] > reading.points[1]
        counted = reading.games and (reading.games[0] + top_won, reading.games[1] + (not top_won))
        return agree(points, (0, 0)) * (agree(games, reading.games) + agree(games, counted))
    ahead = np.array(reading.points)[:, None] - points
    is_slip = (np.abs(ahead).max(axis=0) == 1) & (ahead.max(axis=0) == 1) & (ahead.sum(axis=0) < 2)
    fit = agree(points, reading.points)
    fit += is_slip * slipped
    if reading.server is not None:
        row_serves = (1 if reading.server == a_row else -1) * chain.serving_end * chain.a_end
        fit *= 1 + (1 - 2 * _WRONG_MARKER) * row_serves
    fit *= agree(games, reading.games)
    return fit + lagging * 2 * (chain.either @ fit) if lagging else fit
