"""Ends and the running score without a scoreboard, where the rules and the rallies support them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from tt3d.domain.rally import Rally, Score
from tt3d.domain.sport import Scoring, Sport
from tt3d.match.corrections import Ruling
from tt3d.match.identity import by_looks, follow_players
from tt3d.match.outcomes import winning_end, with_winner
from tt3d.match.rules import LOVE_ALL
from tt3d.match.score.likelihoods import weigh_rallies
from tt3d.match.score.states import build_chain


def count_rallies(rallies: Sequence[Rally], rulings: Sequence[Ruling], sport: Sport) -> list[Rally]:
    """The rallies with `a_end`, names and `score` set. Winners and lets are trusted."""
    points = [rally for rally in rallies if not rally.is_let]
    if not points:
        return [
            replace(ruling.swap(rally.with_a_at(rallies[0].a_end)), score=ruling.score)
            for rally, ruling in zip(rallies, rulings, strict=True)
        ]
    points[0] = points[0].with_a_at(rallies[0].a_end)
    set_scores = _set_scores(rallies, [ruling.before_swap() for ruling in rulings])
    beliefs = weigh_rallies(points, by_looks(points), set_scores, build_chain(sport.scoring))
    chances = [beliefs[min(i, len(points) - 1)].a_at_plus for i in _next_points(rallies)]
    followed = list(map(Ruling.swap, rulings, follow_players(rallies, chances)))
    return keep_score(followed, sport, rulings)


def keep_score(
    rallies: Sequence[Rally], sport: Sport, rulings: Sequence[Ruling] = ()
) -> list[Rally]:
    """The rallies with `score` set or cleared. Each one's `a_end`, winner and let are trusted."""
    rulings = rulings or [Ruling()] * len(rallies)
    points = [rally for rally in rallies if not rally.is_let]
    beliefs, first = [], 0
    if sport.scoring and points:
        a_at_plus = np.array([float(point.a_end == 1) for point in points])
        set_scores = _set_scores(rallies, rulings)
        beliefs = weigh_rallies(points, a_at_plus, set_scores, build_chain(sport.scoring))
        first = _first_counted([belief.score for belief in beliefs], set_scores, sport.scoring)
    scored = []
    for rally, ruling, i in zip(rallies, rulings, _next_points(rallies), strict=True):
        belief = beliefs[i] if first <= i < len(beliefs) else None
        end = winning_end(rally) if rally.winner or not rally.strokes else None
        rally = with_winner(rally, end, belief.serving_end(rally.a_end) if belief else None)
        scored.append(replace(rally, score=ruling.score or (belief.score if belief else None)))
    return scored


def _next_points(rallies: Sequence[Rally]) -> list[int]:
    """Each rally's place among the points. A let is replayed at the score of the next point."""
    return list(accumulate((not rally.is_let for rally in rallies), initial=0))[:-1]


def _set_scores(rallies: Sequence[Rally], rulings: Sequence[Ruling]) -> list[Score | None]:
    """For each point."""
    given = {i: r.score for i, r in zip(_next_points(rallies), rulings, strict=True) if r.score}
    return [given.get(i) for i in range(sum(not rally.is_let for rally in rallies))]


def _first_counted(
    scores: Sequence[Score | None], set_scores: Sequence[Score | None], rules: Scoring
) -> int:
    """From which point on the count holds. Short excerpts fit a count from 0-0 by chance.

    So it has to reach a game point, or a score in mid-game that the user set.
    """
    place, given = next(((i, s) for i, s in enumerate(set_scores) if s), (len(scores), LOVE_ALL))
    is_confirmed = given != LOVE_ALL or any(
        any(score.games) or max(score.points) >= rules.game_points - 1
        for score in scores[:place]
        if score
    )
    return 0 if is_confirmed else place
