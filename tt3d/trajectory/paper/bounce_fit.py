"""The velocity and spin at one bounce, by IPOPT on the reprojection error."""

from functools import cache

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import TABLE_TENNIS, Sport
from tt3d.physics.bounce import rebound
from tt3d.physics.flight import POSITION, STATE_SIZE, advance
from tt3d.physics.profiles import paper_model
from tt3d.trajectory.observations import Observations

# The paper's start, for a table; a larger court scales it as a thrown ball would.
_START_M_S = np.array([0.0, 5.0, -3.0])
# Past what any player can do. Without them an unseen component runs away.
_MOST_M_S, _MOST_RAD_S = np.array([10.0, 30.0, 10.0]), 900.0
# Spin this fast costs as much as a pixel of error, which settles the axis that no view shows.
_PIXEL_OF_SPIN_RAD_S = 60.0
# Drag run backwards can blow up along a ray, where the picture does not see it.
_FURTHEST_LENGTHS = 10
_IPOPT = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 100},
}


@cache
def _physics(sport: Sport) -> tuple[ca.Function, ca.Function]:
    model, state, duration = paper_model(sport), ca.SX.sym("x", STATE_SIZE), ca.SX.sym("t")
    return (
        ca.Function("flight", [state, duration], [advance(state, duration, model)]),
        ca.Function("bounce", [state], [rebound(state, model)]),
    )


def states_around(before: ca.SX | Floats, since_s: Floats, sport: Sport) -> ca.SX:
    """(9, n), the states at rising times from a bounce, given the state (9,) just before it."""
    flight, bounce = _physics(sport)
    states = {}
    for state, rows in (
        (before, np.flatnonzero(since_s < 0)[::-1]),
        (bounce(before), np.flatnonzero(since_s >= 0)),
    ):
        for row, step_s in zip(rows, np.diff(since_s[rows], prepend=0.0), strict=True):
            state = states[row] = flight(state, step_s)
    return ca.horzcat(*(states[row] for row in range(len(since_s))))


def fit_bounce(
    point_m: Floats, t_s: float, observations: Observations, sport: Sport
) -> Floats | None:
    """The state (9,) just before a bounce, or None if IPOPT finds none."""
    unknown = ca.SX.sym("velocity_and_spin", 6)
    states = states_around(ca.vertcat(point_m, unknown), observations.t_s - t_s, sport)
    loss = ca.sumsqr(unknown[3:] / _PIXEL_OF_SPIN_RAD_S)
    for row, projection in enumerate(observations.projections):
        seen = ca.DM(projection) @ ca.vertcat(states[POSITION, row], 1)
        loss += ca.sumsqr(seen[:2] / seen[2])
    solver = ca.nlpsol("bounce", "ipopt", {"x": unknown, "f": loss}, _IPOPT)
    path = ca.Function("path", [unknown], [states[POSITION, :]])
    scale = np.sqrt(sport.court.length_m / TABLE_TENNIS.court.length_m)
    high = np.append(scale * _MOST_M_S, 3 * [_MOST_RAD_S])
    low, high[2] = -high, 0.0
    solutions = []
    for direction in (1, -1):
        start = np.append(scale * _START_M_S * [1, direction, 1], np.zeros(3))
        solution = solver(x0=start, lbx=low, ubx=high)
        path_m = path(solution["x"]).full()
        if np.all(np.abs(path_m) < _FURTHEST_LENGTHS * sport.court.length_m):
            solutions.append((float(solution["f"]), solution["x"].full().ravel()))
    if not solutions:
        return None
    return np.append(point_m, min(solutions, key=lambda pair: pair[0])[1])
