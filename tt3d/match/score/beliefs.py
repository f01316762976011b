"""Runs the model of the score over a timeline, and reads off what it believes of each event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Score
from tt3d.match.score.formats import starting_states
from tt3d.match.score.inference import Lattice, Posterior
from tt3d.match.score.likelihoods import Model, Pause, SeenRally
from tt3d.match.score.states import (
    A_IS_SECOND,
    AT_PLUS,
    CHANGE_IS_DUE,
    FLAG_BITS,
    RESULT_IS_MIRRORED,
    rules_of,
    score_of,
    under_first_rules,
)
from tt3d.match.score.timeline import RALLIES_OF_A_GAME, Timeline

# The camera is sometimes stopped, or the ball lost, just before the last point.
_MISSED_LAST_POINT = (0.02,)


@dataclass(frozen=True)
class Belief:
    """About one rally or unseen point. The numbers are probabilities, and "first" is side 0."""

    outcomes: Floats
    """(4,): won by the first, won by the second, a let, and no point."""
    won_at_plus: float
    """If it is a point."""
    first_at_plus: float
    a_at_plus: float
    first_serves: float
    score: Score | None
    """The one before it on the likely path, of the first and the second."""
    score_chance: float
    is_before_the_match: bool = False

    @property
    def is_point(self) -> float:
        """The chance that somebody won it."""
        return float(self.outcomes[:2].sum())


@dataclass(frozen=True)
class Beliefs:
    """About one match."""

    rallies: list[Belief]
    missed: list[float]
    """For each event, the chance that points were played unseen in the pause before it."""
    unseen: list[list[Belief]]
    """For each event, those points, if they probably were."""
    a_is_second: float
    result_is_mirrored: float
    stops_short: float
    """The chance that the video ends before the user's result is reached."""
    format: MatchFormat | None
    """The likeliest, with a handicap of the first and the second."""


class Inference:
    """The forward pass is made at once, so that rival explanations can be compared cheaply.

    `rallies` are the timeline's, with what is known of where A stands.
    """

    def __init__(self, model: Model, timeline: Timeline, rallies: Sequence[SeenRally]) -> None:
        self._model, self._timeline = model, timeline
        start = starting_states(model, timeline, [seen.score for seen in rallies])
        self._lattice = lattice = Lattice(*start, model.size)
        turn = timeline.turn_chance(np.array([seen.a_at_plus for seen in rallies]))
        self._steps: list[tuple[int | None, int]] = []
        for event in timeline.events:
            pause, unseen = event.pause, None
            if pause.missed and model.rules:
                unseen = lattice.advance(model.unseen_points(lattice.states, pause))
            if event.score:
                step = lattice.advance(model.new_score(lattice.states, pause, event.score))
            else:
                seen = rallies[event.rally or 0]
                lattice.advance(model.before_rally(lattice.states, replace(pause, turn=turn), seen))
                step = lattice.advance(model.rally(lattice.states, seen))
            self._steps.append((unseen, step))
        if model.has_result:
            pause = Pause(_MISSED_LAST_POINT, _MISSED_LAST_POINT)
            lattice.advance(model.unseen_points(lattice.states, pause))
        lattice.advance(model.ending(lattice.states, len(rallies) >= RALLIES_OF_A_GAME))

    @property
    def log_evidence(self) -> float:
        """The logarithm of the weight of all that was seen."""
        return self._lattice.log_evidence

    def beliefs(self) -> Beliefs:
        """Make the backward pass."""
        posteriors = self._lattice.posteriors()
        rallies, missed, unseen = {}, [], []
        for event, (before, step) in zip(self._timeline.events, self._steps, strict=True):
            if event.rally is not None:
                own = posteriors[step]
                rallies[event.rally] = self._belief(own, own.states, own.labels)
            pause = None if before is None else posteriors[before]
            missed.append(float(pause.chances @ (pause.labels > 1)) if pause else 0.0)
            unseen.append(self._unseen(pause) if pause and missed[-1] > 0.5 else [])
        last = posteriors[-1]
        tallies = np.array([p.states[p.chosen] for p in posteriors]) >> FLAG_BITS
        counted = rules_of(tallies[tallies > 0])
        return Beliefs(
            [rallies[i] for i in range(len(rallies))],
            missed,
            unseen,
            float(last.chances @ (last.states & A_IS_SECOND > 0)),
            float(last.chances @ (last.states & RESULT_IS_MIRRORED > 0)),
            float(last.chances @ last.labels),
            self._model.rules[np.bincount(counted).argmax()].format if len(counted) else None,
        )

    def _belief(self, step: Posterior, states: Ints, outcomes: Ints) -> Belief:
        model, chances = self._model, step.chances / step.chances.sum()
        at_plus, tallies = states & AT_PLUS, states >> FLAG_BITS
        scores, likely = under_first_rules(tallies), int(tallies[step.chosen])
        by_outcome = np.bincount(outcomes, chances, 4).astype(float)
        as_point = by_outcome[:2].sum()
        return Belief(
            by_outcome,
            float(chances @ (outcomes == 1 - at_plus) / as_point) if as_point else 0.5,
            float(chances @ at_plus),
            float(chances @ (at_plus != (states & A_IS_SECOND > 0))),
            float(1 + chances @ model.first_side_serves(states)) / 2,
            None if model.table.is_over[likely] else score_of(likely, model.table),
            float(chances @ (scores == scores[step.chosen])),
            bool(model.is_start[likely]),
        )

    def _unseen(self, pause: Posterior) -> list[Belief]:
        counts = np.log2(pause.labels.astype(float)).astype(int)
        count = int(np.bincount(counts, pause.chances).argmax())
        is_own = counts == count
        states, labels, chances = pause.states[is_own], pause.labels[is_own], pause.chances[is_own]
        step, beliefs = Posterior(states, labels, chances, int(chances.argmax())), []
        for place in reversed(range(count)):
            winners, opened = labels >> place & 1, self._model.opened(states)
            opened = np.where(opened == states, states, opened ^ (AT_PLUS | CHANGE_IS_DUE))
            beliefs.append(self._belief(step, opened, winners))
            states = self._model.after_unseen_point(opened)[winners, np.arange(len(states))]
        return beliefs if chances.sum() > 0.5 else []
