"""The rules of counting: points, games, the order of service and changes of ends."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from tt3d.domain.rally import Score
from tt3d.domain.sport import Scoring

Side: TypeAlias = Literal[0, 1]
"""0 is player or pair A, and 1 is B."""


def other(side: Side) -> Side:
    """The opponent."""
    return 0 if side else 1


@dataclass(frozen=True)
class Tally:
    """Where a match stands before a point."""

    first_server: Side
    """Of the match's first game."""
    games: tuple[int, int] = (0, 0)
    points: tuple[int, int] = (0, 0)

    @property
    def score(self) -> Score:
        """As a scoreboard shows it."""
        return Score(self.games, self.points)

    def server(self, rules: Scoring) -> Side:
        """Service passes on after each turn, and after every point from deuce."""
        before_deuce = min(sum(self.points), 2 * (rules.game_points - 1))
        turns = before_deuce // rules.serves_in_turn + sum(self.points) - before_deuce
        return other(self.first_server) if (turns + sum(self.games)) % 2 else self.first_server

    def after(self, winner: Side, rules: Scoring) -> "Tally":
        """With one more point; a game is won by two clear points."""
        points = _add_one(self.points, winner)
        if points[winner] >= max(rules.game_points, points[other(winner)] + 2):
            return replace(self, games=_add_one(self.games, winner), points=(0, 0))
        return replace(self, points=points)


def _add_one(counts: tuple[int, int], side: Side) -> tuple[int, int]:
    return counts[0] + 1 - side, counts[1] + side
