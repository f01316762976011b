"""The rules of counting: points, games, the order of service, changes of ends and the result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Score
from tt3d.domain.sport import Scoring

Side: TypeAlias = Literal[0, 1]
"""0 is player or pair A, and 1 is B."""

MOST_GAMES_TO_WIN = 4
LOVE_ALL = Score((0, 0), (0, 0))


def other(side: Side) -> Side:
    """The opponent."""
    return 0 if side else 1


def ends_game(points: tuple[int, int], rules: Scoring) -> bool:
    """A game is won by two clear points."""
    return max(points) == max(rules.game_points, min(points) + 2)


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

    @property
    def is_over(self) -> bool:
        """Whether even the longest match would be won."""
        return max(self.games) == MOST_GAMES_TO_WIN

    def server(self, rules: Scoring) -> Side:
        """Service passes on after each turn, and after every point from deuce."""
        before_deuce = min(sum(self.points), 2 * (rules.game_points - 1))
        turns = before_deuce // rules.serves_in_turn + sum(self.points) - before_deuce
        return other(self.first_server) if (turns + sum(self.games)) % 2 else self.first_server

    def after(self, winner: Side, rules: Scoring) -> "Tally":
        """With one more point."""
        points = add_one(self.points, winner)
        if ends_game(points, rules):
            return replace(self, games=add_one(self.games, winner), points=(0, 0))
        return replace(self, points=points)


def add_one(counts: tuple[int, int], side: Side) -> tuple[int, int]:
    """Points or games, with one more for that side."""
    return counts[0] + 1 - side, counts[1] + side


_SIDES: dict[str, Side] = {"A": 0, "B": 1}


def game_results(
    points: Iterable[tuple[Score | None, str | None]], rules: Scoring
) -> dict[int, tuple[int, int]]:
    """The last points of A and B in each game that was seen to end, by its number from 1.

    `points` gives, in order, the score before each point and its winner, "A" or "B".
    """
    results: dict[int, tuple[int, int]] = {}
    for score, winner in points:
        if score and winner and ends_game(after := add_one(score.points, _SIDES[winner]), rules):
            results[sum(score.games) + 1] = after
    return results


def is_playable(score: Score, match_format: MatchFormat | None = None) -> bool:
    """Tell whether a point can be played at that score. With no format, any will do."""
    target = match_format.game_points if match_format else 21
    is_open = max(score.points) < target or abs(score.points[0] - score.points[1]) < 2
    return is_open and min(*score.games, *score.points) >= 0 and max(score.games) < 4
