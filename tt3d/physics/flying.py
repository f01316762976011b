"""A ball's path in plain numbers, bounces included."""

from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Bounce
from tt3d.domain.sport import Sport
from tt3d.physics.flight import POSITION, SPIN, STATE_SIZE, VELOCITY, Batched, advance
from tt3d.physics.impacts import rebound
from tt3d.physics.models import BallModel
from tt3d.physics.profiles import profile_of

# Steps this short keep the fastest smash within a tenth of a millimetre.
_STEP_S = 0.025
_STEPS_AT_ONCE = 16
# A ball that leaves the surface more slowly than this hops by less than a millimetre.
_RESTING_M_S = 0.1
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class Flight:
    """The ball at each of n times; the arrays are (n, 3), in the world frame."""

    position_m: Floats
    velocity_m_s: Floats
    spin_rad_s: Floats
    bounces: tuple[Bounce, ...]
    """On the table or inside the court, up to the last time; not those on the floor around it."""


class _Stepper:
    def __init__(self, model: BallModel) -> None:
        state, duration = ca.SX.sym("state", STATE_SIZE), ca.SX.sym("duration")
        self.advance = Batched([state, duration], [advance(state, duration, model)])
        self.rebound = Batched([state], [rebound(state, model)])
        path = [state]
        for _ in range(_STEPS_AT_ONCE):
            path.append(advance(path[-1], _STEP_S, model))
        self.path = Batched([state], [ca.horzcat(*path).T])

    def fall_to(self, state: Floats, height_m: float) -> tuple[float, Floats]:
        """When, within the next step, the ball comes down to a height, and its state there."""
        wait_s = _STEP_S
        for _ in range(_NEWTON_STEPS):
            there = self.advance(state[None], wait_s)[0][0]
            wait_s = min(max(wait_s + (height_m - there[2]) / min(there[5], -1e-6), 0.0), _STEP_S)
        there = self.advance(state[None], wait_s)[0][0]
        there[2] = height_m
        return wait_s, there


_stepper = cache(_Stepper)


def _is_on_surface(state: Floats, sport: Sport) -> bool:
    court = sport.court
    return bool(abs(state[0]) <= court.width_m / 2 and abs(state[1]) <= court.length_m / 2)


def _first_contact(
    path: Floats, sport: Sport, stepper: _Stepper
) -> tuple[int, float, Floats] | None:
    """The step of a path in which the ball first lands, the time into it, and the state."""
    top_m = sport.ball_radius_m
    for step in np.flatnonzero((path[:-1, 2] >= top_m) & (path[1:, 2] < top_m)):
        wait_s, there = stepper.fall_to(path[step], top_m)
        if _is_on_surface(there, sport):
            return int(step), wait_s, there
    floor_m = top_m - sport.court.height_m
    for step in np.flatnonzero((path[1:, 2] < floor_m) & (path[1:, 5] < 0)):
        return int(step), *stepper.fall_to(path[step], floor_m)
    return None


def fly(
    position_m: ArrayLike,
    velocity_m_s: ArrayLike,
    spin_rad_s: ArrayLike,
    times_s: ArrayLike,
    sport: Sport,
    model: BallModel | None = None,
) -> Flight:
    """Launches a ball at time 0 and follows it to each of `times_s` (n,), none of them negative.

    It bounces on the playing surface and on the floor, and lies still once it no longer hops.
    The net does not stop it.
    """
    stepper = _stepper(model or profile_of(sport).model)
    times = np.asarray(times_s, dtype=float)
    end_s = times.max(initial=0.0)
    knots_s = [0.0]
    knots = [np.concatenate([np.asarray(x, float) for x in (position_m, velocity_m_s, spin_rad_s)])]
    bounces, rest_s = [], np.inf
    while knots_s[-1] < end_s < rest_s:
        path = stepper.path(knots[-1][None])[0][0]
        contact = _first_contact(path, sport, stepper)
        steps = _STEPS_AT_ONCE if contact is None else contact[0]
        knots_s.extend(knots_s[-1] + _STEP_S * np.arange(1, steps + 1))
        knots.extend(path[1 : steps + 1])
        if contact is not None:
            knots_s.append(knots_s[-1] + contact[1])
            knots.append(stepper.rebound(contact[2][None])[0][0])
            x, y, z = knots[-1][POSITION]
            if z > 0 and _is_on_surface(knots[-1], sport) and knots_s[-1] <= end_s:
                bounces.append(Bounce(float(knots_s[-1]), float(x), float(y)))
            if knots[-1][5] < _RESTING_M_S:
                rest_s, knots[-1][3:] = min(knots_s[-1], end_s + _STEP_S), 0.0
    rows = np.maximum(np.searchsorted(knots_s, times, side="right") - 1, 0)
    waits_s = np.minimum(times, rest_s) - np.array(knots_s)[rows]
    states = stepper.advance(np.array(knots)[rows], waits_s[:, None])[0]
    return Flight(states[:, POSITION], states[:, VELOCITY], states[:, SPIN], tuple(bounces))
