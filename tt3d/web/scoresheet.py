"""A match's table of rallies as a result by games and a run of the score."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tt3d.domain.rally import Score
from tt3d.domain.sport import Scoring
from tt3d.exports.words import is_known
from tt3d.match.rules import ends_game, game_results


@dataclass
class Game:
    """One game, or as much of it as the video shows."""

    number: int
    points: tuple[int, int] | None = None
    """Of A and B at its end, or where the video ends; None if that is not known."""
    winner: str | None = None
    rows: list[Any] = field(default_factory=list)
    """Its points, from the table of rallies."""


@dataclass(frozen=True)
class Scoresheet:
    """`won` is the games of A and B after the last point that has a score."""

    games: list[Game]
    won: tuple[int, int]


def score_of(row: Any) -> Score | None:
    """Before the rally of that row."""
    if not is_known(row.points_a):
        return None
    return Score((int(row.games_a), int(row.games_b)), (int(row.points_a), int(row.points_b)))


def scoresheet(
    rallies: pd.DataFrame, on_board: Mapping[int, tuple[int, int]], rules: Scoring | None
) -> Scoresheet | None:
    """None if no point has a score. `on_board` has the results that a scoreboard showed."""
    rows = list(rallies[~rallies.is_let].itertuples())
    plays = [(score_of(r), r.winner_side if is_known(r.winner_side) else None) for r in rows]
    scored = [(score, winner) for score, winner in plays if score]
    if not (scored and rules):
        return None
    games: dict[int, Game] = {}
    number = sum(scored[0][0].games) + 1
    for row, (score, _) in zip(rows, plays, strict=True):
        # A point with no score goes with the one before it.
        number = sum(score.games) + 1 if score else number
        games.setdefault(number, Game(number)).rows.append(row)
    last, winner = scored[-1]
    results = {n: points for n, points in on_board.items() if n <= number}
    if plays[-1][0]:
        results.setdefault(
            number, (last.points[0] + (winner == "A"), last.points[1] + (winner == "B"))
        )
    for n, points in (results | game_results(plays, rules)).items():
        game = games.setdefault(n, Game(n))
        game.points = points
        game.winner = "AB"[points[1] > points[0]] if ends_game(points, rules) else None
    won_a, won_b = (
        n + (games[number].winner == side) for n, side in zip(last.games, "AB", strict=True)
    )
    return Scoresheet([games[n] for n in sorted(games)], (won_a, won_b))
