"""A match's table of rallies as a result by games and a run of the score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from tt3d.domain.match_format import MatchFormat, Points
from tt3d.domain.rally import Score
from tt3d.exports.words import is_known
from tt3d.match.rules import add_one, game_results, is_final
from tt3d.match.score.counting import is_doubtful


class SheetPoint(NamedTuple):
    """One point with the score before it, which is the likely one where none is sure."""

    row: Any
    score: Score | None
    winner: str | None
    is_score_likely: bool
    winner_chance: float | None

    @property
    def is_likely(self) -> bool:
        """Whether the score after it is not sure."""
        return self.is_score_likely or is_doubtful(self.winner_chance)


@dataclass
class Game:
    """One game, or as much of it as the video shows."""

    number: int
    points: Points | None = None
    """Of A and B at its end, or where the video ends; None if that is not known."""
    is_likely: bool = False
    winner: str | None = None
    played: list[SheetPoint] = field(default_factory=list)


@dataclass(frozen=True)
class Scoresheet:
    """`won` is the games of A and B after the last point that has a score."""

    games: list[Game]
    won: Points
    is_won_likely: bool

    @property
    def has_likely(self) -> bool:
        """Whether any of its figures is not sure."""
        return any(point.is_likely for game in self.games for point in game.played)


def score_of(row: Any) -> Score | None:
    """Returns the score before the rally of that row: the sure one, or else the likely one."""
    for prefix in ("", "likely_"):
        counts = [getattr(row, f"{prefix}{n}_{s}") for n in ("games", "points") for s in "ab"]
        if is_known(counts[0]):
            games_a, games_b, points_a, points_b = map(int, counts)
            return Score((games_a, games_b), (points_a, points_b))
    return None


def scoresheet(
    rallies: pd.DataFrame, sure_games: Mapping[int, Points], match_format: MatchFormat | None
) -> Scoresheet | None:
    """Lays out the table of a match's rallies, as `lay_out` does."""
    points = list(map(_point, rallies[~rallies.is_let].itertuples()))
    return lay_out(points, sure_games, match_format)


def lay_out(
    points: Sequence[SheetPoint], sure_games: Mapping[int, Points], match_format: MatchFormat | None
) -> Scoresheet | None:
    """Lays out a match's points by game, or returns None if no point has a score.

    `sure_games` has the results that are certain even where their last point is not in the video.
    """
    scored = [(point, point.score) for point in points if point.score]
    if not scored:
        return None
    rules, games = match_format or MatchFormat(), dict[int, Game]()
    number = sum(scored[0][1].games) + 1
    for point in points:
        # A point with no score goes with the one before it.
        number = sum(point.score.games) + 1 if point.score else number
        games.setdefault(number, Game(number)).played.append(point)
    last, before = scored[-1]
    results = game_results([(point.score, point.winner) for point in points], rules)
    if last is points[-1]:
        after = add_one(before.points, 0 if last.winner == "A" else 1)
        results.setdefault(number, after if last.winner else before.points)
    for n, result in (results | {n: p for n, p in sure_games.items() if n <= number}).items():
        game = games.setdefault(n, Game(n))
        game.points = result
        game.is_likely = n not in sure_games and game.played[-1].is_likely
        if n < number or is_final(Score((n - 1, 0), result), rules):
            game.winner = "AB"[result[1] > result[0]]
    final = games[number]
    won_a, won_b = (n + (final.winner == side) for n, side in zip(before.games, "AB", strict=True))
    return Scoresheet([games[n] for n in sorted(games)], (won_a, won_b), final.is_likely)


def _point(row: Any) -> SheetPoint:
    winner = row.winner_side if is_known(row.winner_side) else None
    chance = row.winner_chance if is_known(row.winner_chance) else None
    return SheetPoint(row, score_of(row), winner, is_known(row.likely_points_a), chance)
