"""What the user said of a rally, which beats every other evidence."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Literal

import numpy as np

from tt3d.domain.rally import End, Rally, Score
from tt3d.domain.sport import Scoring
from tt3d.match.outcomes import opposite, with_winner
from tt3d.match.rules import Side, Tally


@dataclass(frozen=True)
class Ruling:
    """The default says nothing."""

    verdict: Literal["won", "let", "unknown"] | None = None
    winning_end: End | None = None
    score: Score | None = None
    """Before the rally, for A and B as they are after the swaps."""
    is_restored: bool = False
    """It stays in the match even if it looks like a replay or a warm-up."""
    is_swapped: bool = False

    def overrule(self, rally: Rally) -> Rally:
        """The rally with the user's verdict, if there is one."""
        if self.verdict is None:
            return rally
        ruled = with_winner(rally, self.winning_end, rally.serving_end)
        return replace(ruled, is_let=self.verdict == "let")

    def swap(self, rally: Rally) -> Rally:
        """The rally with A and B exchanged, if the user exchanged them."""
        return rally.with_a_at(opposite(rally.a_end)) if self.is_swapped else rally

    def before_swap(self) -> "Ruling":
        """For A and B as the analysis named them."""
        return replace(self, score=self.score.mirrored) if self.is_swapped and self.score else self


def count_on(rallies: Sequence[Rally], rulings: Sequence[Ruling], rules: Scoring) -> list[Rally]:
    """The rallies with the scores that the user set in place of a board's.

    The difference is carried on: in points until the board's game ends, in games for good. Where
    the board gives no score, the winners carry the user's on.
    """
    counted = list(rallies)
    shift, shifted_game, carried = np.zeros((2, 2), int), None, None
    for i in sorted(range(len(rallies)), key=lambda i: rallies[i].start_s):
        shown, given = rallies[i].score, rulings[i].score
        if shown and given:
            shift, shifted_game = np.subtract(astuple(given), astuple(shown)), shown.games
        elif shown and shift.any():
            shift[1] *= shown.games == shifted_game
            games, points = (shift + astuple(shown)).tolist()
            given = Score(tuple(games), tuple(points)) if min(games + points) >= 0 else None
        elif not shown:
            given = given or carried
        if given or shift.any():
            counted[i] = replace(rallies[i], score=given)
        carried = given and _after(counted[i], given, rules)
    return counted


def _after(rally: Rally, score: Score, rules: Scoring) -> Score | None:
    if rally.winning_end is None:
        return score if rally.is_let else None
    winner: Side = 0 if rally.winning_end == rally.a_end else 1
    return Tally(0, score.games, score.points).after(winner, rules).score
