"""A scoreboard's readings put in order: whose match each shows, and when its score changed."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from tt3d.domain.match_format import GAME_POINTS
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Scoring
from tt3d.match.names import folded, is_same_name
from tt3d.match.results import RowNames
from tt3d.match.rules import SERVES_IN_TURN, Tally, ends_game

_Value = TypeVar("_Value", bound=Hashable)

# A new match under the same names, or none, shows this many scores in its first game.
_SCORES_OF_A_NEW_MATCH = 3
_SCORES_OF_A_LONG_GAME = 2
# A marker that stands still agrees with the order of service half of the time.
_MARKER_IN_ORDER = 0.75


def board_rules(readings: Iterable[BoardReading]) -> Scoring:
    """Tell whether the board counts to 11 or to 21, by whether it shows scores past a game to 11.

    One such score may be a misreading, unless it is all that the board shows.
    """
    short, long = (Scoring(points, SERVES_IN_TURN[points]) for points in GAME_POINTS)
    shown = {reading.points for reading in readings if reading.points}
    past = sum(max(points) > max(short.game_points, min(points) + 2) for points in shown)
    return long if shown and past >= min(_SCORES_OF_A_LONG_GAME, len(shown)) else short


def without_signs(readings: Sequence[BoardReading]) -> list[BoardReading]:
    """Drop what never shows more than zeros beside its names: no point, no game and no server.

    Two rows of adverts with round logos are read so. A scoreboard moves by the rules. It also
    stays, while a banner with somebody beside it passes for one only in single pictures.
    """
    alive = {
        r.names
        for r in readings
        if r.end_s > r.start_s
        and (r.server is not None or any((*(r.points or ()), *(r.games or ()))))
    }
    return [
        r
        for r in readings
        if any(not _differ(r.names, names) or not _differ(r.names, names[::-1]) for names in alive)
    ]


def row_names(readings: Sequence[BoardReading]) -> RowNames:
    """Give the spelling that stood longest in each row."""
    top, bottom = (_longest((r.names[row], r) for r in readings) for row in (0, 1))
    return (None, None) if top and bottom and folded(top) == folded(bottom) else (top, bottom)


def changes(readings: Iterable[BoardReading]) -> list[BoardReading]:
    """Give one reading for each score, from when it was first seen until it was last seen."""
    runs: list[list[BoardReading]] = []
    for reading in (r for r in readings if r.points):
        games = {r.games for r in [*runs[-1], reading] if r.games} if runs else set()
        if runs and runs[-1][0].points == reading.points and len(games) <= 1:
            runs[-1].append(reading)
        else:
            runs.append([reading])
    return [
        replace(
            run[0],
            end_s=max(r.end_s for r in run),
            games=_longest((r.games, r) for r in run),
            server=_longest((r.server, r) for r in run),
            confidence=max(r.confidence for r in run),
        )
        for run in runs
    ]


def with_trusted_marker(scores: Sequence[BoardReading], rules: Scoring) -> list[BoardReading]:
    """Drop the serve marker if it ignores the order of service, as when nobody moves it.

    One that has not been seen to move may be stuck, so it counts only once.
    """
    first_servers = [
        score.server == Tally(0, score.games, score.points).server(rules)
        for score in scores
        if score.games and score.points and score.server is not None
    ]
    commoner = max(sum(first_servers), len(first_servers) - sum(first_servers))
    marked = [score for score in scores if score.server is not None]
    if commoner < _MARKER_IN_ORDER * len(first_servers):
        marked = []
    elif len({score.server for score in marked}) == 1:
        marked = [max(marked, key=lambda score: score.end_s - score.start_s)]
    return [score if score in marked else replace(score, server=None) for score in scores]


def points_between(before: BoardReading, after: BoardReading, rules: Scoring) -> int | None:
    """Count the fewest points that lead from one score to the other; None if none do."""
    if before.points is None or after.points is None:
        return None
    gained = [b - a for a, b in zip(before.points, after.points, strict=True)]
    is_over = ends_game(before.points, rules)
    if before.games and after.games:
        won = [b - a for a, b in zip(before.games, after.games, strict=True)]
    else:
        # A correction moves one point or takes it back; a new game drops more.
        won = [int(sum(gained) < -1 and max(before.points) >= rules.game_points - 1)]
    if min(won) < 0:
        return None
    # Some boards count a game as soon as they show its last point, and others only later.
    if min(gained) >= 0 and sum(won) <= ends_game(after.points, rules):
        return sum(gained)
    if not (is_over or any(won)):
        return None
    rest = 0 if is_over else max(rules.game_points - max(before.points), 1)
    return rest + rules.game_points * max(sum(won) - 1, 0) + sum(after.points)


def finished_games(readings: Sequence[BoardReading], rules: Scoring) -> dict[int, tuple[int, int]]:
    """Give the last points of each game, by its number from 1, where the board showed them."""
    shown = defaultdict(list)
    playing = None
    for reading in readings:
        for number, points in enumerate(reading.finished_games, start=1):
            shown[number].append((points, reading))
        if reading.points and not ends_game(reading.points, rules):
            playing = reading.games
        elif reading.points and playing:
            shown[sum(playing) + 1].append((reading.points, reading))
    results = {number: _longest(seen) for number, seen in sorted(shown.items())}
    return {n: points for n, points in results.items() if points and ends_game(points, rules)}


def by_match(readings: Sequence[BoardReading], rules: Scoring) -> list[list[BoardReading]]:
    """Sort the readings into a list for each match. A board that swaps its rows is turned back."""
    matches: list[list[BoardReading]] = []
    known: RowNames = (None, None)
    for reading in sorted(readings, key=lambda reading: reading.start_s):
        same, crossed = (_likeness(reading.names, names) for names in (known, known[::-1]))
        reading = _turned(reading) if crossed > max(same, 0) else reading
        if matches and all(known) and _is_other_board(matches[-1][-1], reading, rules):
            continue
        if not matches or (
            _differ(reading.names, known) and not _goes_on(matches[-1], reading, rules)
        ):
            matches.append([])
            known = reading.names
        known = (known[0] or reading.names[0], known[1] or reading.names[1])
        matches[-1].append(reading)
    return [part for match in matches for part in _restarts(match)]


def _is_other_board(last: BoardReading, reading: BoardReading, rules: Scoring) -> bool:
    """Whether the names and a point are gone at once, as in an insert of another table."""
    if any(reading.names) or not (last.points and reading.points) or last.games != reading.games:
        return False
    has_fewer = any(now < before for now, before in zip(reading.points, last.points, strict=True))
    return has_fewer and any(last.names) and not ends_game(last.points, rules)


def _goes_on(earlier: Sequence[BoardReading], reading: BoardReading, rules: Scoring) -> bool:
    """A name can be misread, but another match does not take up a game where this one stands."""
    last = next((r for r in reversed(earlier) if r.points), None)
    if last is None or last.points is None or ends_game(last.points, rules):
        return False
    return any(last.points) and points_between(last, reading, rules) in (0, 1)


def _likeness(names: RowNames, known: RowNames) -> int:
    return sum(map(is_same_name, names, known))


def _differ(names: RowNames, known: RowNames) -> bool:
    return any(a and b and not is_same_name(a, b) for a, b in zip(names, known, strict=True))


def _turned(reading: BoardReading) -> BoardReading:
    return replace(
        reading,
        names=reading.names[::-1],
        games=reading.games and reading.games[::-1],
        points=reading.points and reading.points[::-1],
        server=None if reading.server is None else 0 if reading.server else 1,
        finished_games=tuple(game[::-1] for game in reading.finished_games),
    )


def _restarts(readings: list[BoardReading]) -> list[list[BoardReading]]:
    """Split where the games go back to 0-0 and stay there."""
    scores, count = [score for score in changes(readings) if score.games], _SCORES_OF_A_NEW_MATCH
    for i in range(count, len(scores) - count + 1):
        were_won = all(score.games != (0, 0) for score in scores[i - count : i])
        if were_won and all(score.games == (0, 0) for score in scores[i : i + count]):
            earlier = [r for r in readings if r.start_s < scores[i].start_s]
            return [earlier, *_restarts(readings[len(earlier) :])]
    return [readings]


def _longest(shown: Iterable[tuple[_Value | None, BoardReading]]) -> _Value | None:
    seconds: defaultdict[_Value, float] = defaultdict(float)
    for value, reading in shown:
        if value is not None:
            seconds[value] += reading.end_s - reading.start_s
    return max(seconds, key=seconds.__getitem__, default=None)
