"""Which rallies and pauses the user should look at, the most informative first.

The user's answer is certain, so what it tells about the whole match is just its own entropy.
"""

import numpy as np
from scipy.special import entr

from tt3d.match.results import Question
from tt3d.match.score.beliefs import Beliefs
from tt3d.match.score.timeline import Timeline

# A smaller chance of an error is not worth three seconds of the user's time.
_LEAST_DOUBT = 0.03
# A result leaves few doubts, but errors that cancel out get past it: a let for a missed point.
_LEAST_DOUBT_WITH_A_RESULT = 0.015
_SHORTEST_POINT_S = 1.0


def find_questions(
    timeline: Timeline, beliefs: Beliefs, is_counted: bool, has_result: bool
) -> tuple[Question, ...]:
    """List the doubts that an answer would remove. Only a count shows a missing point."""
    doubts: list[tuple[list[float], Question]] = []
    for item, belief in zip(timeline.items, beliefs.rallies, strict=True):
        if not item.verdict:
            point, at_plus = belief.is_point, belief.won_at_plus
            # A board tells who won, and the ball at which end. Either settles it.
            won = min(belief.outcomes[:2], np.array([at_plus, 1 - at_plus]) * point, key=min)
            answers = [*won, max(1 - point, 0.0)]
            doubts.append((answers, Question("winner", item.rally.start_s, item.rally.end_s)))
    for event, missed, unseen in zip(timeline.events, beliefs.missed, beliefs.unseen, strict=True):
        has_room = event.free_s[1] - event.free_s[0] >= _SHORTEST_POINT_S
        # A point that the board counted is known without looking.
        if is_counted and has_room and not (timeline.scores and (unseen or timeline.is_highlights)):
            answers = [max(1 - missed, 0.0), missed / 2, missed / 2]
            doubts.append((answers, Question("missing point", *event.free_s)))
    least = _LEAST_DOUBT_WITH_A_RESULT if has_result else _LEAST_DOUBT
    asked = [(entr(answers).sum(), q) for answers, q in doubts if max(answers) < 1 - least]
    return tuple(question for _, question in sorted(asked, key=lambda pair: -pair[0]))
