"""How well each state of a match explains the rallies and the scores on the board."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.rally import End, Rally, Score
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Scoring
from tt3d.match.outcomes import served_from, winning_end
from tt3d.match.rules import ends_game
from tt3d.match.score.inference import Belief, Inference, Step
from tt3d.match.score.states import Chain

# With no board to check them, the chances of each slip are set low, so that what was seen stands
# unless the rules deny it.
_WRONG_WINNER = 0.004
_NOT_A_POINT = 0.004
_MISSED_POINTS = (0.008, 0.001, 0.0002)
_WRONG_SERVER = 0.02
# A break between games is long beside the usual pause, unless the video was cut short there.
_LONG_PAUSE_IN_MEDIANS = 2.5
_LONG_BEFORE_A_GAME = 0.7
_LONG_BEFORE_A_POINT = 0.07
# A cut to a camera across the table can turn the world half a turn: ends swap, but no game ends.
_LEAST_TURN_CHANCE = 0.002
_FEWEST_POINTS_PER_CHANGE = 11
# The count before a score that the user set need not lead to it, but one or two slips are likelier.
_JUMP_TO_A_SET_SCORE = 1e-4


def weigh_rallies(
    points: Sequence[Rally], a_at_plus: Floats, set_scores: Sequence[Score | None], chain: Chain
) -> list[Belief]:
    """One for each point of a video with no scoreboard.

    `a_at_plus` (points,) is the chance that A stands at +Y going by each rally's looks alone.
    """
    turn = turn_chance(a_at_plus - 0.5)
    pauses_s = [b.start_s - a.end_s for a, b in pairwise(points)]
    long_s = _LONG_PAUSE_IN_MEDIANS * float(np.median(pauses_s or [0.0]))
    is_long = [False, *(pause_s > long_s for pause_s in pauses_s)]
    long = np.where(chain.opens_game, _LONG_BEFORE_A_GAME, _LONG_BEFORE_A_POINT)
    steps = []
    for i, (point, score) in enumerate(zip(points, set_scores, strict=True)):
        fit = rally_fit(point, a_at_plus[i], chain) * (long if is_long[i] else 1 - long)
        if score:
            fit *= chain.score_index == chain.scores.index(score)
        won = verdict_weights(winning_end(point), _WRONG_WINNER)
        gap = (_MISSED_POINTS, _JUMP_TO_A_SET_SCORE * bool(score), turn) if i else ((), 0.0, 0.0)
        steps.append(Step(fit, (*won, _NOT_A_POINT), *gap))
    # Only the user can place a video after the first game.
    start = (chain.start + any(set_scores) / len(chain.start)) * (chain.a_end == points[0].a_end)
    return Inference(steps, start, chain).beliefs()


def rally_fit(rally: Rally, a_at_plus: float, chain: Chain) -> Floats:
    """(states,), by the kits and by the end that served. It is 1 where they say nothing."""
    server = (1 - 2 * _WRONG_SERVER) * (served_from(rally) or 0)
    return (1 + (2 * a_at_plus - 1) * chain.a_end) * (1 + server * chain.serving_end)


def verdict_weights(end: End | None, wrong: float) -> tuple[float, float]:
    """Of a point won at -Y and of one won at +Y, if it seemed to be won at that end."""
    at_plus = 0.5 + (0.5 - wrong) * (end or 0)
    return 1 - at_plus, at_plus


def turn_chance(leanings: Floats) -> float:
    """Swaps beyond what games can explain show how often this video's cameras turn the world.

    `leanings` (rallies,) has the sign of the end at which one player seems to stand, or 0.
    """
    swaps = np.count_nonzero(np.diff(np.sign(leanings[leanings != 0])))
    return max(
        _LEAST_TURN_CHANCE, (swaps - 1) / (len(leanings) or 1) - 1 / _FEWEST_POINTS_PER_CHANGE
    )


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
