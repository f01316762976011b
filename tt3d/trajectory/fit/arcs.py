"""A rally's path as a chain of flights, its derivatives and its normal equations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np
from scipy.linalg.lapack import dpbsv

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.flight import STATE_SIZE, VELOCITY, Batched, acceleration, advance
from tt3d.physics.impacts import rebound
from tt3d.physics.models import BallModel

# The unknowns of one flight: the ball's state as it starts, a constant disturbance, and the time.
STATE, DISTURBANCE, TIME = slice(0, STATE_SIZE), slice(STATE_SIZE, STATE_SIZE + 3), STATE_SIZE + 3
ARC_SIZE = TIME + 1

_POWERS = np.arange(6)

_COLUMNS = np.arange(ARC_SIZE)
_BAND = np.arange(2 * ARC_SIZE)[:, None] + _COLUMNS


def _power_rows(share: Floats) -> Floats:
    """(n, 2, 6), the powers of each share of a flight, and their derivatives."""
    rows = np.zeros((len(share), 2, len(_POWERS)))
    rows[:, 0] = np.vander(share, len(_POWERS), increasing=True)
    rows[:, 1, 1:] = rows[:, 0, :-1] * _POWERS[1:]
    return rows


# The quintic through the positions and velocities at a flight's start, middle and end.
_HERMITE = np.linalg.inv(_power_rows(np.array([0.0, 0.5, 1.0])).reshape(6, 6))


@cache
def _integrator(model: BallModel) -> Batched:
    arc, duration = ca.SX.sym("arc", TIME), ca.SX.sym("duration")
    middle = advance(arc[STATE], duration / 2, model, 2, arc[DISTURBANCE])
    end = advance(middle, duration / 2, model, 2, arc[DISTURBANCE])
    knots = ca.vertcat(arc[:6], middle[:6], end[:6])
    rate = ca.vertcat(end[VELOCITY], acceleration(end[VELOCITY], end[6:], model) + arc[DISTURBANCE])
    return Batched([arc, duration], [knots, ca.jacobian(knots, arc), rate])


@cache
def _bouncer(model: BallModel) -> Batched:
    state = ca.SX.sym("state", STATE_SIZE)
    after = rebound(state, model)
    return Batched([state], [after, ca.jacobian(after, state)])


class Arcs:
    """m flights, each integrated once and then interpolated."""

    def __init__(self, unknowns: Floats, stop_s: float, model: BallModel) -> None:
        self.unknowns, self.stop_s, self._model = unknowns, stop_s, model
        self.start_s = unknowns[:, TIME]
        self.duration_s = np.append(self.start_s[1:], stop_s) - self.start_s
        self.duration_s[-1] = max(self.duration_s[-1], 0.05)
        self._knots, self._slopes, self._rates = _integrator(model)(
            unknowns[:, :TIME], self.duration_s[:, None]
        )

    def __len__(self) -> int:
        return len(self.unknowns)

    def flights_at(self, t_s: Floats) -> Ints:
        """(n,), the flight under way at each time; the first and last reach outwards."""
        return np.searchsorted(self.start_s[1:], t_s, side="right")

    def _weights(self, t_s: Floats, flights: Ints) -> Floats:
        duration = self.duration_s[flights]
        weights = _power_rows((t_s - self.start_s[flights]) / duration) @ _HERMITE
        weights[:, :, 1::2] *= duration[:, None, None]
        weights[:, 1] /= duration[:, None]
        return weights

    def motion(self, t_s: Floats) -> Floats:
        """(n, 6), position and velocity."""
        flights = self.flights_at(t_s)
        return (self._weights(t_s, flights) @ self._knots[flights].reshape(-1, 6, 3)).reshape(-1, 6)

    def motion_and_slopes(self, t_s: Floats, flights: Ints) -> tuple[Floats, Floats]:
        """Position and velocity (n, 6), and their derivatives (n, 6, 13) by their own flight."""
        weights, count = self._weights(t_s, flights), len(t_s)
        motion = (weights @ self._knots[flights].reshape(count, 6, 3)).reshape(count, 6)
        slopes = np.empty((count, 6, ARC_SIZE))
        by_knots = weights @ self._slopes[flights].reshape(count, 6, 3 * TIME)
        slopes[:, :, :TIME] = by_knots.reshape(count, 6, TIME)
        slopes[:, :3, TIME] = -motion[:, 3:]
        slopes[:, 3:, TIME] = -self._rates[flights, 3:]
        return motion, slopes

    def arrivals(self, bounces: Ints) -> tuple[Floats, Floats]:
        """The state (m, 9) in which each flight ends, and its derivatives (m, 9, 13).

        The flights listed in `bounces` are taken through their bounce. The derivative by the next
        flight's time is minus that by the flight's own.
        """
        states = np.hstack([self._knots[:, 12:], self.unknowns[:, 6:STATE_SIZE]])
        slopes = np.zeros((len(self), STATE_SIZE, ARC_SIZE))
        slopes[:, :6, :TIME] = self._slopes[:, 12:]
        slopes[:, :6, TIME] = -self._rates
        slopes[:, 6:, 6:STATE_SIZE] = np.eye(3)
        states[bounces], through = _bouncer(self._model)(states[bounces])
        slopes[bounces] = through @ slopes[bounces]
        return states, slopes


@dataclass
class Equations:
    """A cost, with its gradient and Gauss-Newton curvature by the unknowns of m flights."""

    cost: float
    gradient: Floats
    """(m, 13)."""
    own: Floats
    """(m, 13, 13), the blocks on the diagonal."""
    shared: Floats
    """(m, 13, 13), the blocks left of them; the first is unused."""

    @classmethod
    def empty(cls, count: int) -> Equations:
        """No terms yet."""
        blocks = (count, ARC_SIZE, ARC_SIZE)
        return cls(0.0, np.zeros(blocks[:2]), np.zeros(blocks), np.zeros(blocks))

    def step(self, damping: Floats) -> Floats:
        """(m, 13), the change that minimises the cost with this (13,) added to the diagonal."""
        columns = np.zeros((len(self.own), 3 * ARC_SIZE, ARC_SIZE))
        columns[:, :ARC_SIZE] = self.own + np.diag(damping)
        columns[:-1, ARC_SIZE : 2 * ARC_SIZE] = self.shared[1:]
        band = columns[:, _BAND, _COLUMNS].transpose(1, 0, 2).reshape(len(_BAND), -1)
        _, step, failure = dpbsv(band, -self.gradient.ravel(), lower=1)
        if failure:
            raise np.linalg.LinAlgError("The rally's equations have no solution.")
        return step.reshape(self.gradient.shape)

    def covariances(self) -> Floats:
        """(m, 13, 13), the diagonal blocks of the inverse."""
        blocks = [np.linalg.inv(self.own[0])]
        for own, shared in zip(self.own[1:], self.shared[1:], strict=True):
            blocks.append(np.linalg.inv(own - shared @ blocks[-1] @ shared.T))
        for k in reversed(range(len(blocks) - 1)):
            gain = blocks[k] @ self.shared[k + 1].T
            blocks[k] = blocks[k] + gain @ blocks[k + 1] @ gain.T
        return np.array(blocks)
