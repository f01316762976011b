"""The rules of counting: points, games, the order of service and the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np

from tt3d.domain.match_format import BEST_OF, GAME_POINTS, MatchFormat, Points
from tt3d.domain.rally import Score
from tt3d.domain.sport import Scoring

Side: TypeAlias = Literal[0, 1]
"""One of the two players or pairs. In a `Score`, 0 is A and 1 is B."""
Point: TypeAlias = tuple[Score | None, str | None]
"""The score before a point, and its winner, "A" or "B"."""
Stake: TypeAlias = Literal["game point", "match point"]

MOST_GAMES_TO_WIN = BEST_OF[-1] // 2 + 1
MOST_POINTS = 33
"""No game is followed past this many points for one side."""
LOVE_ALL = Score((0, 0), (0, 0))
SERVES_IN_TURN = {11: 2, 21: 5}
"""By the points of a game."""


def other(side: Side) -> Side:
    """Return the opponent."""
    return 0 if side else 1


def is_won(first: Any, second: Any, target: Any, has_deciding_point: bool = False) -> Any:
    """Tell whether a game to `target` ends with these points. It takes numbers or arrays."""
    high, low = np.maximum(first, second), np.minimum(first, second)
    if has_deciding_point:
        return (high == target) & (low < target)
    return high == np.maximum(target, low + 2)


def service_turns(played: Any, before_deuce: Any, serves_in_turn: int) -> Any:
    """Count the changes of service after so many points of a game. It takes numbers or arrays.

    Service passes on after each turn, and after every point from deuce.
    """
    early = np.minimum(played, before_deuce)
    return early // serves_in_turn + played - early


def ends_game(points: Points, rules: Scoring) -> bool:
    """Tell whether the game is won, by two clear points."""
    return max(points) == max(rules.game_points, min(points) + 2)


def target_of(games: Points, match_format: MatchFormat) -> int:
    """Return the points that win the game which is played after these games."""
    is_last = sum(games) + 1 == match_format.best_of
    return (is_last and match_format.last_game_points) or match_format.game_points


def is_final(score: Score, match_format: MatchFormat) -> bool:
    """Tell whether these points end the game in that format."""
    target = target_of(score.games, match_format)
    return bool(is_won(*score.points, target, match_format.has_deciding_point))


def is_playable(score: Score, match_format: MatchFormat | None = None) -> bool:
    """Tell whether a point can be played at that score. With no format, any one will do."""
    rules = match_format or MatchFormat(GAME_POINTS[-1])
    high, low = max(score.points), min(score.points)
    is_deuce = high - low < 2 and not rules.has_deciding_point
    return (
        min(*score.games, low) >= 0
        and 2 * max(score.games) < (rules.best_of or BEST_OF[-1])
        and (high < target_of(score.games, rules) or (is_deuce and high < MOST_POINTS))
    )


@dataclass(frozen=True)
class Tally:
    """Where a match of usual games stands before a point."""

    first_server: Side
    """Of the match's first game."""
    games: Points = (0, 0)
    points: Points = (0, 0)

    @property
    def score(self) -> Score:
        """As a scoreboard shows it."""
        return Score(self.games, self.points)

    def server(self, rules: Scoring) -> Side:
        """Return who serves the point."""
        turns = service_turns(sum(self.points), 2 * (rules.game_points - 1), rules.serves_in_turn)
        return other(self.first_server) if (turns + sum(self.games)) % 2 else self.first_server

    def after(self, winner: Side, rules: Scoring) -> "Tally":
        """Return the tally with one more point."""
        points = add_one(self.points, winner)
        if ends_game(points, rules):
            return replace(self, games=add_one(self.games, winner), points=(0, 0))
        return replace(self, points=points)


def add_one(counts: Points, side: Side) -> Points:
    """Return the points or games with one more for that side."""
    return counts[0] + 1 - side, counts[1] + side


_SIDES: dict[str, Side] = {"A": 0, "B": 1}


def game_results(points: Iterable[Point], rules: Scoring | MatchFormat) -> dict[int, Points]:
    """Give the last points of A and B in each game that was seen to end, by its number from 1.

    A game also ends at a deciding point that the format does not have, if the next one follows.
    """
    match_format = rules if isinstance(rules, MatchFormat) else MatchFormat(rules.game_points)
    sudden = replace(match_format, has_deciding_point=True)
    results: dict[int, Points] = {}
    for (score, winner), (following, _) in pairwise([*points, (None, None)]):
        if score and winner:
            after = Score(score.games, add_one(score.points, _SIDES[winner]))
            opens_next = following and following.games == add_one(score.games, _SIDES[winner])
            if is_final(after, match_format) or (opens_next and is_final(after, sudden)):
                results[sum(score.games) + 1] = after.points
    return results


def games_to_win(points: Sequence[Point], match_format: MatchFormat) -> int | None:
    """Tell how many games win the match, where its format or its score shows it.

    Play that goes on at three games means four. Otherwise the last point has to end a game for a
    player who then leads with at least two.
    """
    if match_format.best_of:
        return match_format.best_of // 2 + 1
    if any(score and max(score.games) == MOST_GAMES_TO_WIN - 1 for score, _ in points):
        return MOST_GAMES_TO_WIN
    score, winner = points[-1] if points else (None, None)
    if not (score and winner and game_results(points[-1:], match_format)):
        return None
    won, lost = score.games[_SIDES[winner]] + 1, score.games[other(_SIDES[winner])]
    return won if won > max(lost, 1) else None


def stake_at(score: Score, match_format: MatchFormat, to_win: int | None) -> Stake | None:
    """Tell whether the point at that score can end the game, or even the match."""
    games = [
        score.games[side] + 1
        for side in _SIDES.values()
        if is_final(Score(score.games, add_one(score.points, side)), match_format)
    ]
    return "match point" if to_win in games else "game point" if games else None
