"""A match's result by games."""

from collections.abc import Iterable

from tt3d.domain.rally import Score
from tt3d.domain.sport import Scoring
from tt3d.match.tally import Side, add_one, ends_game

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
