"""The running score, where the rules and the rallies found support it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally, Score
from tt3d.domain.sport import Scoring, Sport
from tt3d.match.chain import Chain, build_chain
from tt3d.match.inference import infer_states

_SURE = 0.8
_NEGLIGIBLE = 1e-3


def keep_score(rallies: Sequence[Rally], sport: Sport) -> list[Rally]:
    """The rallies with `score` set or cleared. Each one's `a_end`, winner and let are trusted."""
    points = [rally for rally in rallies if not rally.is_let]
    scores: list[Score | None] = [None] * len(points)
    if sport.scoring and points:
        chain = build_chain(sport.scoring)
        a_at_plus = np.array([float(point.a_end == 1) for point in points])
        counted = [_sure_score(row, chain) for row in infer_states(points, a_at_plus, chain)]
        if any(_bears_count_out(score, sport.scoring) for score in counted if score):
            scores = counted
    scored, played = [], 0
    for rally in rallies:
        # A let is replayed at the score of the next point.
        scored.append(replace(rally, score=scores[played] if played < len(scores) else None))
        played += not rally.is_let
    return scored


def _bears_count_out(score: Score, rules: Scoring) -> bool:
    """Whether it ends a game or follows one. Short excerpts fit a count from 0-0 by chance."""
    return any(score.games) or max(score.points) >= rules.game_points - 1


def _sure_score(chances: Floats, chain: Chain) -> Score | None:
    by_score: defaultdict[Score | None, float] = defaultdict(float)
    for state in np.flatnonzero(chances > _NEGLIGIBLE):
        tally = chain.tallies[state // 2]
        by_score[tally.score if tally else None] += chances[state]
    return next((score for score, chance in by_score.items() if chance >= _SURE), None)
