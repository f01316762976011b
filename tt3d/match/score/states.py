"""Every state that a match can be in, and the chances of going from one to the next.

A state is a tally and the end at which A stands. One more tally, None, stands for play that
follows no count: highlights, a warm-up, or a sport whose score is not kept. State `2 * i` is
tally `i` with A at -Y, and state `2 * i + 1` has A at +Y.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.rally import End, Score
from tt3d.domain.sport import Scoring
from tt3d.match.rules import MOST_GAMES_TO_WIN, Side, Tally

_MOST_POINTS_PAST_A_GAME = 12

_COUNT_BREAKS_OFF = 1e-5
_COUNT_BEGINS = 0.002

_STARTS_MID_GAME = 0.03
_STARTS_UNCOUNTED = 0.07
# Friends at a club do not always change ends.
_CHANGE_AFTER_A_GAME = 0.95
# Ends also change halfway through the last possible game, but a match's length is not known.
_CHANGE_AT_HALFWAY = 0.5
_CHANGE_WHILE_UNCOUNTED = 0.05
# Across a jump in the score, the first server stays and the ends follow the number of games.
_JUMP_CHANGES_SERVER = 0.02
_JUMP_CHANGES_ENDS = 0.1


@dataclass(frozen=True, eq=False)
class Chain:
    """Vectors have an entry for each state; matrices take chances now to chances next."""

    scores: list[Score | None]
    """Each score once. None is no count, or a match that is over."""
    score_index: Ints
    games: Ints
    """(2, states), A's and B's; -1 where there is no count."""
    points: Ints
    a_end: Ints
    serving_end: Ints
    """0 where no count says."""
    opens_game: Bools
    start: Floats
    won_at: tuple[csr_array, csr_array]
    """A point for the player at -Y, and one for the player at +Y."""
    either: csr_array
    """A point whose winner is not known."""
    jump: tuple[csr_array, csr_array]
    """To any score, as in highlights: the first matrix times the second."""


@cache
def build_chain(rules: Scoring | None) -> Chain:
    """The chain of a sport with these rules."""
    tallies: list[Tally | None] = [None, *(_reachable(rules) if rules else ())]
    playing = [None if tally is None or tally.is_over else tally for tally in tallies]
    a_end = np.tile([-1, 1], len(tallies))
    servers = [1 - 2 * tally.server(rules) if tally and rules else 0 for tally in playing]
    rows = [(*t.games, *t.points, t.first_server) if t else (-1,) * 5 for t in tallies]
    counts = np.repeat(np.array(rows, dtype=np.int8).T, 2, axis=1)
    games, points, first_server = counts[:2], counts[2:4], counts[4]
    is_love_all = (points == 0).all(axis=0) & (games.max(axis=0) < MOST_GAMES_TO_WIN)
    in_first_game = (games == 0).all(axis=0)
    start = _STARTS_MID_GAME * in_first_game / max(in_first_game.sum(), 1)
    start[is_love_all & in_first_game] = (1 - _STARTS_MID_GAME - _STARTS_UNCOUNTED) / 4
    start[:2] = _STARTS_UNCOUNTED / 2

    scores: dict[Score | None, int] = {}
    indices = [scores.setdefault(tally.score if tally else None, len(scores)) for tally in playing]
    near, far = _point_won_at(-1, tallies, rules), _point_won_at(1, tallies, rules)
    return Chain(
        list(scores),
        np.repeat(indices, 2),
        games,
        points,
        a_end,
        a_end * np.repeat(servers, 2),
        is_love_all & ~in_first_game,
        start,
        (near, far),
        (near + far) / 2,
        _jump(first_server, (a_end == 1) ^ (games.sum(axis=0) % 2 == 1)),
    )


def _reachable(rules: Scoring) -> list[Tally]:
    found = dict.fromkeys([Tally(0), Tally(1)])
    waiting = list(found)
    while waiting:
        before = waiting.pop()
        for tally in (before.after(0, rules), before.after(1, rules)):
            is_too_long = max(tally.points) > rules.game_points + _MOST_POINTS_PAST_A_GAME
            if not (before.is_over or is_too_long or tally in found):
                found[tally] = None
                waiting.append(tally)
    return list(found)


def _jump(first_server: Ints, began_at_plus: Bools) -> tuple[csr_array, csr_array]:
    """(states, 4) and (4, states), through who served first and where A stood in game one."""
    kinds = 2 * first_server + began_at_plus
    members = (kinds == np.arange(4)[:, None]).astype(float)
    server, ends = (
        np.array([[1 - chance, chance], [chance, 1 - chance]])
        for chance in (_JUMP_CHANGES_SERVER, _JUMP_CHANGES_ENDS)
    )
    gather = np.kron(server, ends) @ members + (first_server < 0) / 4
    return csr_array(members.T / np.maximum(members.sum(axis=1), 1)), csr_array(gather)


def _point_won_at(end: End, tallies: list[Tally | None], rules: Scoring | None) -> csr_array:
    rows = {tally: row for row, tally in enumerate(tallies)}
    entries = []
    for tally, row in rows.items():
        for half, a_end in enumerate((-1, 1)):
            for following, chance, change in _following(tally, 0 if a_end == end else 1, rules):
                # Past the longest deuce there is no count.
                state = 2 * rows.get(following, 0)
                entries.append((chance * (1 - change), state + half, 2 * row + half))
                entries.append((chance * change, state + 1 - half, 2 * row + half))
    chances, to, origin = zip(*(entry for entry in entries if entry[0]), strict=True)
    return csr_array((chances, (to, origin)), shape=(2 * len(rows), 2 * len(rows)))


def _following(
    tally: Tally | None, winner: Side, rules: Scoring | None
) -> Iterator[tuple[Tally | None, float, float]]:
    """Each tally that may follow a point, its chance, and the chance that ends change."""
    if tally is None or tally.is_over or rules is None:
        yield None, 1 - _COUNT_BEGINS, _CHANGE_WHILE_UNCOUNTED
        yield Tally(winner), _COUNT_BEGINS, _CHANGE_WHILE_UNCOUNTED
        return
    after, change = tally.after(winner, rules), 0.0
    if after.games != tally.games:
        change = _CHANGE_AFTER_A_GAME
    elif tally.games[0] == tally.games[1] > 0 and (
        max(tally.points) < rules.game_points // 2 == max(after.points)
    ):
        change = _CHANGE_AT_HALFWAY
    yield after, 1 - _COUNT_BREAKS_OFF, change
    yield None, _COUNT_BREAKS_OFF, 0.0
