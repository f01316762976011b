"""What all the evidence of a match says of each rally (the forward-backward algorithm)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import End, Score
from tt3d.match.outcomes import opposite
from tt3d.match.score.states import Chain

SURE = 0.8
"""The least probability of a score, a winner or a server that is given out."""
NO_POINT = (0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Step:
    """One thing that was seen, a rally or a change of the board, and the time before it."""

    fit: Floats
    """(states,), how well each state before it explains it."""
    outcome: tuple[float, float, float]
    """The weights of a point won at -Y, a point won at +Y, and no point."""
    missed: tuple[float, ...] = ()
    """The chances that one, two and so on points were played unseen since the step before."""
    jump: float = 0.0
    """The weight of a score that does not follow from the one before."""
    turn: float = 0.0
    """The chance that a cut turned the world half a turn since the step before."""


@dataclass(frozen=True)
class Belief:
    """About one step. The numbers are probabilities; those of a winner hold if it is a point."""

    is_point: float
    won_by_a: float
    won_at_plus: float
    a_at_plus: float
    a_serves: float
    score: Score | None
    """None unless it is `SURE`."""
    missed: tuple["Belief", ...] = ()
    """The points that were probably played unseen just before it."""

    def winning_end(self, a_end: End) -> End | None:
        """A board tells the player, and the ball the end."""
        return _sure(self.won_by_a, a_end) or _sure(self.won_at_plus, 1)

    def serving_end(self, a_end: End) -> End | None:
        """By the order of service."""
        return _sure(self.a_serves, a_end) if self.score else None


def _sure(chance: float, end: End) -> End | None:
    """That end, or the other, if its chance leaves little doubt."""
    return end if chance >= SURE else opposite(end) if chance <= 1 - SURE else None


class Inference:
    """The forward pass is made at once, so that rival explanations can be compared cheaply."""

    def __init__(self, steps: Sequence[Step], start: Floats, chain: Chain) -> None:
        self._steps, self._chain = steps, chain
        self._ahead: list[Floats] = []
        self.log_evidence = 0.0
        """The logarithm of the weight of all the steps together."""
        near, far = chain.won_at
        spread, gather = chain.jump
        chances = start
        for step in steps:
            self._ahead.append(chances)
            waited, skipped = (1 - sum(step.missed)) * chances, chances
            for chance in step.missed:
                skipped = chain.either @ skipped
                waited += chance * skipped
            if step.jump:
                waited += step.jump * (spread @ (gather @ chances))
            before = _turned(waited, step.turn) * step.fit
            chances = step.outcome[2] * before
            if step.outcome != NO_POINT:
                chances += step.outcome[0] * (near @ before) + step.outcome[1] * (far @ before)
            self.log_evidence += float(np.log(chances.sum()))
            chances /= chances.sum()

    def beliefs(self) -> list[Belief]:
        """One for each step."""
        chain = self._chain
        near, far, either = (matrix.T for matrix in (*chain.won_at, chain.either))
        spread, gather = (matrix.T for matrix in chain.jump)
        behind: Floats = np.ones(len(chain.start))
        beliefs = []
        for step, ahead in zip(self._steps[::-1], self._ahead[::-1], strict=True):
            following = np.array([near @ behind, far @ behind, behind])
            following *= np.array(step.outcome)[:, None] * step.fit
            # Entry k of each list has k unseen points behind it, or still to come.
            forwards, backwards = [ahead], [_turned(following.sum(axis=0), step.turn)]
            for _ in step.missed:
                forwards.append(chain.either @ forwards[-1])
                backwards.append(either @ backwards[-1])
            weights = np.array([1 - sum(step.missed), *step.missed])
            waited, behind = weights @ np.array(forwards), weights @ np.array(backwards)
            if step.jump:
                waited += step.jump * (chain.jump[0] @ (chain.jump[1] @ ahead))
                behind += step.jump * (gather @ (spread @ backwards[0]))
            counts = weights * (np.array(backwards) @ ahead) / (behind @ ahead)
            count = int(counts.argmax()) if counts.max() > 0.5 else 0
            missed = tuple(
                self._belief(forwards[k] * np.array([near @ rest, far @ rest, 0 * rest]))
                for k, rest in enumerate(backwards[:count][::-1])
            )
            beliefs.append(self._belief(_turned(waited, step.turn) * following, missed))
            behind /= behind.max()
        return beliefs[::-1]

    def _belief(self, weights: Floats, missed: tuple[Belief, ...] = ()) -> Belief:
        """`weights` is (3, states): of each outcome from each state."""
        chain, outcomes = self._chain, weights.sum(axis=1)
        chances = weights.sum(axis=0) / outcomes.sum()
        by_score = np.bincount(chain.score_index, chances)
        as_point = outcomes[:2].sum()
        wins = np.array([weights[0, ::2].sum() + weights[1, 1::2].sum(), outcomes[1]])
        won_by_a, won_at_plus = (wins / as_point).tolist() if as_point else (0.5, 0.5)
        return Belief(
            float(as_point / outcomes.sum()),
            won_by_a,
            won_at_plus,
            float(chances[1::2].sum()),
            float(1 + chances @ (chain.serving_end * chain.a_end)) / 2,
            chain.scores[by_score.argmax()] if by_score.max() >= SURE else None,
            missed,
        )


def _turned(chances: Floats, turn: float) -> Floats:
    return (chances.reshape(-1, 2) @ np.array([[1 - turn, turn], [turn, 1 - turn]])).ravel()
