"""The part of the cost that ties the spin off a racket to the ball that came to it."""

from functools import cache

import casadi as ca
import numpy as np

from tt3d.physics.batch import Batched
from tt3d.physics.flight import STATE_SIZE
from tt3d.physics.racket import Racket
from tt3d.trajectory.fit.arcs import STATE, TIME, Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.hypothesis import Hypothesis, Kind

# Degrees of freedom of Student's t: an edge of the racket, or a finger, obeys neither relation.
_TAILS = 4.0


@cache
def _compare(racket: Racket) -> Batched:
    before, after = ca.SX.sym("before", STATE_SIZE), ca.SX.sym("after", STATE_SIZE)
    misses = racket.misses(before, after)
    return Batched(
        [before, after], [misses, ca.jacobian(misses, before), ca.jacobian(misses, after)]
    )


class Rackets:
    """The hits of one hypothesis whose incoming ball is part of it."""

    def __init__(self, hypothesis: Hypothesis, racket: Racket) -> None:
        kinds = np.array([event.kind for event in hypothesis.events])
        self._flights, self._compare = np.flatnonzero(kinds[1:] == Kind.HIT) + 1, _compare(racket)

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add each hit's misses to its own flight and to the one before."""
        own, previous = self._flights, self._flights - 1
        arrivals, slopes = arcs.arrivals(own[:0])
        misses, by_before, by_after = self._compare(arrivals[previous], arcs.unknowns[own, STATE])
        by_previous = by_before @ slopes[previous]
        by_own = np.zeros_like(by_previous)
        by_own[:, :, STATE], by_own[:, :, TIME] = by_after, -by_previous[:, :, TIME]
        tails = 1 + misses**2 / _TAILS
        equations.cost += (_TAILS + 1) / 2 * float(np.log(tails).sum())
        weights = ((_TAILS + 1) / _TAILS / tails)[:, :, None]
        for flights, rows in ((previous, by_previous), (own, by_own)):
            equations.gradient[flights] += np.sum(rows * weights * misses[:, :, None], axis=1)
            equations.own[flights] += rows.mT @ (weights * rows)
        equations.shared[own] += by_own.mT @ (weights * by_previous)
