"""Turns a span's sightings into readings, with what the sightings of one board tell together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import TypeAlias

from tt3d.domain.match_format import GAME_POINTS, can_end_game
from tt3d.domain.scoreboard import BoardReading
from tt3d.scoreboard.following import Stretch
from tt3d.scoreboard.sighting import Sighting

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
    """Give the score that these columns show, with the points last; None if none looks so.

    Of the small numbers before the points, the last are the games and any others a team's.
    """
    *earlier, points = columns
    finished = tuple(column for column in earlier if can_end_game(column))
    counts = [column for column in earlier if not can_end_game(column)]
    is_count = len(counts) <= 2 and all(max(count) <= _MOST_GAMES for count in counts)
    if not is_count or _is_past(points, max(GAME_POINTS)):
        return None
    if not finished:
        return ShownScore(counts[-1] if counts else None, points)
    # Between games, the last column is a finished game that the count already holds.
    if can_end_game(points) and _wins((*finished, points)) in counts:
        return ShownScore(_wins((*finished, points)), None, (*finished, points))
    return ShownScore(_wins(finished), points, finished)


def has_points_first(states: Sequence[Sequence[Numbers]]) -> bool:
    """Tell whether a board keeps its games last, from all that it showed, in order.

    The points are the column that passes four, and that moves while the other one stands.
    """
    ends = [
        tuple(state[-2:]) for state in states if len(state) >= 2 and not can_end_game(state[-2])
    ]
    votes = sum((max(before) > _MOST_GAMES) - (max(last) > _MOST_GAMES) for before, last in ends)
    for (before, last), (next_before, next_last) in pairwise(ends):
        votes += last == next_last and sum(next_before) == sum(before) + 1
        votes -= before == next_before and sum(next_last) == sum(last) + 1
    return votes > 0


def _is_past(points: Numbers, game_points: int) -> bool:
    """Whether such a game would have ended before."""
    return max(points) > max(game_points, min(points) + 2)


def _wins(games: Sequence[Numbers]) -> Numbers:
    first = sum(one > other for one, other in games)
    return first, len(games) - first


# A board that is lost for a look or two was not taken off.
_SAME_SHOWING_S = 1.6
# One digit fading into the next is read less surely, and may pass for a third.
_SURE = 0.95


def to_readings(stretches: Sequence[Stretch]) -> list[BoardReading]:
    """Give the readings in order, with equal neighbours joined."""
    boards: list[list[Stretch]] = []
    for stretch in stretches:
        own = next((board for board in boards if _belongs(stretch, board)), None)
        if own is None:
            boards.append(own := [])
        own.append(stretch)
    real = [board for board in boards if not (_is_chance(board) or _interrupts(board, boards))]
    found = (reading for board in real for reading in _readings(board))
    readings: list[BoardReading] = []
    for reading in sorted(found, key=lambda reading: reading.start_s):
        if readings and _continues(readings[-1], reading):
            last = readings.pop()
            reading = replace(
                reading,
                start_s=last.start_s,
                server=last.server if reading.server is None else reading.server,
                confidence=max(last.confidence, reading.confidence),
            )
        readings.append(reading)
    return readings


def _belongs(stretch: Stretch, board: list[Stretch]) -> bool:
    return any(_is_same_board(other.sighting, stretch.sighting) for other in (board[0], board[-1]))


def _is_same_board(one: Sighting, other: Sighting) -> bool:
    """In one place, with one name at least, since the other may be misread."""
    first, second = one.layout.names[0], other.layout.names[0]
    is_named = any(one.names) and any(other.names)
    is_shared = any(a and a == b for a, b in zip(one.names, other.names, strict=True))
    return abs(first.y - second.y) < first.height and (is_shared or not is_named)


def _shown_s(stretch: Stretch) -> float:
    """Never nothing, so that a single look has a vote."""
    return stretch.end_s - stretch.start_s + 0.5


def _is_chance(board: list[Stretch]) -> bool:
    """One column with no names, for a moment, is too little to go by."""
    is_bare = all(len(s.sighting.numbers) < 2 and not any(s.sighting.names) for s in board)
    return is_bare and sum(map(_shown_s, board)) < _SAME_SHOWING_S


def _interrupts(board: list[Stretch], boards: list[list[Stretch]]) -> bool:
    """Whether it is an advert or a table of figures: it has no server and never counts on, and
    another board is there before it and after it."""
    sightings = [stretch.sighting for stretch in board]
    if any(one.server is not None or one.numbers != sightings[0].numbers for one in sightings):
        return False
    return any(
        other[0].start_s < board[0].start_s and other[-1].end_s > board[-1].end_s
        for other in boards
    )


def _readings(board: list[Stretch]) -> Iterator[BoardReading]:
    board = _without_stray_columns(board)
    # A last look that is unsure may be of a fading digit, and no later one corrects it.
    if len(board) > 1 and (last := board[-1]).start_s == last.end_s:
        board = board if last.sighting.confidence > _SURE else board[:-1]
    first, second = (_commonest_name(board, row) for row in (0, 1))
    is_swapped = has_points_first([stretch.sighting.numbers for stretch in board])
    is_stuck = _is_marker_stuck(board)
    fullest = max((s.sighting for s in board), key=lambda sighting: len(sighting.numbers))
    for stretch in board:
        sighting, numbers = stretch.sighting, list(stretch.sighting.numbers)
        if is_swapped and len(numbers) >= 2:
            numbers[-2:] = numbers[-1], numbers[-2]
        score = explain(numbers)
        if _lacks_points(sighting, fullest, is_swapped):
            score = ShownScore(numbers[-1], None)
        if score and score.points and _is_past(score.points, min(GAME_POINTS)):
            # Most such scores are misread, and few are of a game to 21.
            score = score if sighting.confidence > _SURE else None
        if score:
            yield BoardReading(
                stretch.start_s,
                stretch.end_s,
                (first, second),
                score.games,
                score.points,
                None if is_stuck else sighting.server,
                score.finished_games,
                round(sighting.confidence, 3),
            )


def _without_stray_columns(board: list[Stretch]) -> list[Stretch]:
    """A board does not gain or lose a column for a moment: that is a misreading."""
    runs = [list(run) for _, run in groupby(board, lambda stretch: len(stretch.sighting.numbers))]
    counts = [len(run[0].sighting.numbers) for run in runs]
    return [
        stretch
        for i, run in enumerate(runs)
        if not 0 < i < len(runs) - 1
        or counts[i - 1] != counts[i + 1]
        or sum(map(_shown_s, run)) > _SAME_SHOWING_S
        for stretch in run
    ]


def _is_marker_stuck(board: list[Stretch]) -> bool:
    """Service passes on every second point, so a mark that stays for more shows something else."""
    marked = [stretch.sighting for stretch in board if stretch.sighting.server is not None]
    totals = {sum(sighting.numbers[-1]) for sighting in marked if sighting.confidence > _SURE}
    return len({sighting.server for sighting in marked}) == 1 and len(totals) > 2


def _lacks_points(sighting: Sighting, fullest: Sighting, is_swapped: bool) -> bool:
    """Whether its last number stands where the same board at other times has its games."""
    score = explain(fullest.numbers[::-1] if is_swapped else fullest.numbers)
    if len(sighting.numbers) != len(fullest.numbers) - 1 or len(fullest.layout.columns) < 2:
        return False
    games, last = (
        fullest.layout.columns[-1 if is_swapped else -2][0],
        sighting.layout.columns[-1][0],
    )
    is_counted = score is not None and not score.finished_games and max(sighting.numbers[-1]) <= 4
    return is_counted and abs(last.x - games.x) < games.height and last.is_light == games.is_light


def _commonest_name(board: list[Stretch], row: int) -> str | None:
    votes: Counter[str] = Counter()
    for stretch in board:
        if name := stretch.sighting.names[row]:
            votes[name] += round(2 * _shown_s(stretch))
    return votes.most_common(1)[0][0] if votes else None


def _continues(last: BoardReading, reading: BoardReading) -> bool:
    is_same = (last.names, last.games, last.points) == (
        reading.names,
        reading.games,
        reading.points,
    )
    is_served = last.server == reading.server or None in (last.server, reading.server)
    return is_same and is_served and reading.start_s - last.end_s <= _SAME_SHOWING_S
