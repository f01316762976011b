"""Every state that a match can be in, as an integer, and what the rules make of each.

A state is a tally and five flags. A tally numbers a choice of rules, the games and the points, and
tally 0 stands for play that follows no count: highlights, a knock-up, or a sport with no score.
Side 0 is the scoreboard's first row, or player A where there is no board.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.match_format import BEST_OF, MatchFormat, Points
from tt3d.domain.rally import Score
from tt3d.match.rules import MOST_GAMES_TO_WIN, MOST_POINTS, is_won, service_turns

AT_PLUS = 1
"""Side 0 stands at +Y."""
SECOND_SERVES_FIRST = 2
"""Side 1 served first in the first game."""
CHANGE_IS_DUE = 4
"""The rules call for a change of ends before the next rally."""
A_IS_SECOND = 8
"""Player A is side 1."""
RESULT_IS_MIRRORED = 16
"""The result that the user gave has side 1's points first."""
FLAG_BITS = 5
FLAGS = (1 << FLAG_BITS) - 1
UNCOUNTED = 0
POINT_STEPS = np.array([MOST_POINTS + 1, 1])
"""How far a point for each side moves a tally."""

_SHAPE = (MOST_GAMES_TO_WIN,) * 2 + (MOST_POINTS + 1,) * 2
_SCORES = int(np.prod(_SHAPE))
# Friends at a club do not always change ends.
_CHANGE_AFTER_A_GAME = 0.95
# Ends also change halfway through the last possible game, if this is it and they remember to.
_CHANGE_AT_HALFWAY = 0.5


@dataclass(frozen=True)
class Rules:
    """A format, and the habits of service that vary from club to club."""

    format: MatchFormat
    serves_in_turn: int
    handicap_is_served: bool = False
    """Whether the points of a handicap count towards the first turns of service."""


@dataclass(frozen=True, eq=False)
class Tallies:
    """Each array has an entry for each tally, on its last axis."""

    games: Ints
    """(2, tallies), of side 0 and side 1; -1 where there is no count."""
    points: Ints
    """(2, tallies). A game's last points, such as 11-7, are a tally of their own."""
    game: Ints
    """The number of the game, from 1; 0 where there is no count."""
    server: Ints
    """1 where the match's first server serves, -1 where the other one does, else 0."""
    is_valid: Bools
    """Whether play by these rules can reach it."""
    is_over: Bools
    """Whether the game is over, so that no point is played here."""
    is_first_point: Bools
    """Whether no point of the game has been played."""
    is_one_ahead: Bools
    """Whether a deciding point would have ended the game here."""
    after_point: Ints
    """(2, tallies), the state without its flags after a point for each side."""
    next_game: Ints
    """The tally at which the next game starts, if the side that leads wins this one."""
    change: Floats
    """The chance that ends are changed here, when a change is due."""


def tally_of(score: Score, rules: int | Ints = 0) -> Ints:
    """Number that score under the rules at that place of the table. One beyond it is uncounted."""
    counts = (*score.games, *score.points)
    if not all(0 <= count < size for count, size in zip(counts, _SHAPE, strict=True)):
        return np.asarray(rules) * UNCOUNTED
    return 1 + np.asarray(rules) * _SCORES + np.ravel_multi_index(counts, _SHAPE)


def tally_at(games: Ints, points: Points, rules: Ints) -> Ints:
    """As `tally_of`, for (2, n) games."""
    is_inside = (games.max(axis=0) < MOST_GAMES_TO_WIN) & (max(points) <= MOST_POINTS)
    places = np.ravel_multi_index((*games, *points), _SHAPE, mode="clip")
    return np.where(is_inside, 1 + rules * _SCORES + places, UNCOUNTED)


def rules_of(tallies: Ints) -> Ints:
    """Give the place of each tally's rules. Uncounted play has the first."""
    return np.maximum(tallies - 1, 0) // _SCORES


def under_first_rules(tallies: Ints) -> Ints:
    """Give each tally's number under the first rules, so that equal scores have equal numbers."""
    return tallies - rules_of(tallies) * _SCORES


def score_of(tally: int, table: Tallies) -> Score | None:
    """Give the games and points of side 0 and side 1."""
    if tally == UNCOUNTED:
        return None
    (first, second), (own, others) = table.games[:, tally].tolist(), table.points[:, tally].tolist()
    return Score((first, second), (own, others))


@lru_cache(maxsize=8)
def tabulate(choices: tuple[Rules, ...]) -> Tallies:
    """Work out the tallies of all these rules, in their order."""
    none, zero = np.zeros(1, bool), np.zeros(1, int)
    unknown = np.full((2, 1), -1, np.int8)
    stays = np.zeros((2, 1), int), zero, np.zeros(1)
    uncounted = Tallies(unknown, unknown, zero, zero, ~none, none, none, none, *stays)
    parts = [uncounted, *(_tabulate(rules, 1 + n * _SCORES) for n, rules in enumerate(choices))]
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Tallies))
    return Tallies(*(np.concatenate(column, axis=-1) for column in columns))


def _tabulate(rules: Rules, first: int) -> Tallies:
    counts = np.indices(_SHAPE).reshape(4, -1)
    games, points, own = counts[:2], counts[2:], first + np.arange(_SCORES)
    chosen, high, low = rules.format, points.max(axis=0), points.min(axis=0)
    to_win, handicap = (chosen.best_of or BEST_OF[-1]) // 2 + 1, np.array(chosen.handicap)[:, None]
    is_last = games.min(axis=0) == to_win - 1
    target = np.where(is_last, chosen.last_game_points or chosen.game_points, chosen.game_points)
    is_over = is_won(points[0], points[1], target, chosen.has_deciding_point)
    is_deuce = (high - low < 2) & (not chosen.has_deciding_point)
    is_valid = (games.max(axis=0) < to_win) & (points >= handicap).all(axis=0)
    is_valid &= is_over | is_deuce | (high < target)

    unserved = 0 if rules.handicap_is_served else handicap.sum()
    played, before_deuce = points.sum(axis=0) - unserved, 2 * (target - 1) - unserved
    turns = service_turns(played, before_deuce, rules.serves_in_turn)
    if rules.handicap_is_served:
        turns -= handicap.sum() // rules.serves_in_turn

    may_be_last = is_last if chosen.best_of else (games[0] == games[1]) & (games[0] > 0)
    reaches_halfway = may_be_last & (high < target // 2) & (points + 1 == target // 2)
    after = (own + POINT_STEPS[:, None]) << FLAG_BITS | reaches_halfway * CHANGE_IS_DUE
    won = games + (points > points[::-1])
    opening = np.ravel_multi_index((*won, *chosen.handicap), _SHAPE, mode="clip")
    return Tallies(
        games.astype(np.int8),
        points.astype(np.int8),
        games.sum(axis=0) + 1,
        1 - 2 * ((turns + games.sum(axis=0)) % 2),
        is_valid,
        is_over,
        (points == handicap).all(axis=0),
        (high == target) & (low == target - 1) & ~is_over,
        np.where(points < MOST_POINTS, after, UNCOUNTED),
        np.where(won.max(axis=0) < to_win, first + opening, UNCOUNTED),
        np.where(may_be_last & (high >= target // 2), _CHANGE_AT_HALFWAY, _CHANGE_AFTER_A_GAME),
    )


def leading_to(result: Sequence[Points], table: Tallies) -> tuple[Bools, Bools]:
    """Find the tallies through which a match with that result can pass, and those that end it.

    Both are (2, tallies), for side 0's points first and for side 1's. Uncounted play is passable.
    """
    passable, last = np.zeros((2, 2, len(table.server)), bool)
    passable[:, UNCOUNTED] = True
    for order, rows in enumerate((np.s_[:], np.s_[::-1])):
        games, points, won = table.games[rows], table.points[rows], [0, 0]
        for first, second in result:
            own = np.flatnonzero((games[0] == won[0]) & (games[1] == won[1]))
            own = own[(points[0, own] <= first) & (points[1, own] <= second)]
            is_end = (points[0, own] == first) & (points[1, own] == second)
            passable[order, own[is_end | ~table.is_over[own]]] = True
            won[second > first] += 1
        last[order, own[is_end]] = True
    return passable, last
