"""Every state that a match can be in, and the chances of going from one to the next.

A state is a tally and the end at which A stands. One more tally, None, stands for play that
follows no count: highlights, a warm-up, or a sport whose score is not kept. State `2 * i` is
tally `i` with A at -Y, and state `2 * i + 1` has A at +Y.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array, eye_array

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.rally import End
from tt3d.domain.sport import Scoring
from tt3d.match.tally import Side, Tally

_MOST_GAMES_TO_WIN = 4
_MOST_POINTS_PAST_A_GAME = 12

# The chances of each slip are set low, so that what was seen stands unless the rules deny it.
_WRONG_WINNER = 0.004
_NOT_A_POINT = 0.004
_MISSED_POINTS = (0.008, 0.001, 0.0002)
_COUNT_BREAKS_OFF = 1e-5
_COUNT_BEGINS = 0.002

_STARTS_MID_GAME = 0.03
_STARTS_UNCOUNTED = 0.07
# Friends at a club do not always change ends.
_CHANGE_AFTER_A_GAME = 0.95
# Ends also change halfway through the last possible game, but a match's length is not known.
_CHANGE_AT_HALFWAY = 0.5
_CHANGE_WHILE_UNCOUNTED = 0.05


@dataclass(frozen=True, eq=False)
class Chain:
    """Vectors have an entry for each state; matrices take chances now to chances next."""

    tallies: list[Tally | None]
    a_end: Ints
    serving_end: Ints
    """0 where no count says."""
    opens_game: Bools
    start: Floats
    after_point: dict[End | None, csr_array]
    """By the end that seemed to win it, if one did."""
    between_rallies: csr_array
    """Points that the video, or the search for rallies, left out."""


@cache
def build_chain(rules: Scoring | None) -> Chain:
    """The chain of a sport with these rules."""
    tallies: list[Tally | None] = [None, *(_reachable(rules) if rules else ())]
    a_end = np.tile([-1, 1], len(tallies))
    servers = [1 - 2 * tally.server(rules) if tally and rules else 0 for tally in tallies]
    is_love_all = np.repeat([bool(tally and tally.points == (0, 0)) for tally in tallies], 2)
    in_first_game = np.repeat([bool(tally and tally.games == (0, 0)) for tally in tallies], 2)
    start = _STARTS_MID_GAME * in_first_game / max(in_first_game.sum(), 1)
    start[is_love_all & in_first_game] = (1 - _STARTS_MID_GAME - _STARTS_UNCOUNTED) / 4
    start[:2] = _STARTS_UNCOUNTED / 2

    near, far = _point_won_at(-1, tallies, rules), _point_won_at(1, tallies, rules)
    either, stay = (near + far) / 2, eye_array(len(a_end), format="csr")
    trust = 1 - _NOT_A_POINT - 2 * _WRONG_WINNER
    slips = 2 * _WRONG_WINNER * either + _NOT_A_POINT * stay
    after_point: dict[End | None, csr_array] = {
        -1: trust * near + slips,
        1: trust * far + slips,
        None: trust * either + slips,
    }
    between, skipped = (1 - sum(_MISSED_POINTS)) * stay, stay
    for chance in _MISSED_POINTS:
        skipped = either @ skipped
        between = between + chance * skipped
    return Chain(
        tallies,
        a_end,
        a_end * np.repeat(servers, 2),
        is_love_all & ~in_first_game,
        start,
        after_point,
        between,
    )


def _reachable(rules: Scoring) -> list[Tally]:
    found = dict.fromkeys([Tally(0), Tally(1)])
    waiting = list(found)
    while waiting:
        before = waiting.pop()
        for tally in (before.after(0, rules), before.after(1, rules)):
            is_over = max(tally.games) == _MOST_GAMES_TO_WIN
            is_too_long = max(tally.points) > rules.game_points + _MOST_POINTS_PAST_A_GAME
            if not (is_over or is_too_long or tally in found):
                found[tally] = None
                waiting.append(tally)
    return list(found)


def _point_won_at(end: End, tallies: list[Tally | None], rules: Scoring | None) -> csr_array:
    rows = {tally: row for row, tally in enumerate(tallies)}
    entries = []
    for tally, row in rows.items():
        for half, a_end in enumerate((-1, 1)):
            for following, chance, change in _following(tally, 0 if a_end == end else 1, rules):
                # Past the end of the match there is no count.
                state = 2 * rows.get(following, 0)
                entries.append((chance * (1 - change), state + half, 2 * row + half))
                entries.append((chance * change, state + 1 - half, 2 * row + half))
    chances, to, origin = zip(*(entry for entry in entries if entry[0]), strict=True)
    return csr_array((chances, (to, origin)), shape=(2 * len(rows), 2 * len(rows)))


def _following(
    tally: Tally | None, winner: Side, rules: Scoring | None
) -> Iterator[tuple[Tally | None, float, float]]:
    """Each tally that may follow a point, its chance, and the chance that ends change."""
    if tally is None or rules is None:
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
