"""Simulated strokes, for the kinds of play that nobody has measured."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from training.physics_coefficients import aim, fly_on
from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Sport
from tt3d.physics.flight import STATE_SIZE, Batched
from tt3d.physics.impacts import rebound
from tt3d.physics.models import BallModel

Range = tuple[float, float]

_LONGEST_S, _STEP_S = 3.0, 0.04
_STROKES = 400


@dataclass(frozen=True)
class Style:
    """Assumed ranges for one kind of stroke, hit from the -Y end."""

    share: float
    """Of all the sport's strokes."""
    from_net_m: Range
    height_m: Range
    landing_m: Range
    """Beyond the net."""
    pace_m_s: Range
    """The mean speed over the ground up to the landing."""
    topspin_rps: Range
    sidespin_sd_rps: float


def simulate_strokes(style: Style, sport: Sport, model: BallModel) -> Floats:
    """States (n, 9) just after hits that clear the net and land."""
    random, half_m, n = np.random.default_rng(0), sport.court.width_m / 2, _STROKES
    x, landing_x = random.normal(0, 0.6 * half_m, n), random.uniform(-0.85, 0.85, n) * half_m
    y, landing_y = -random.uniform(*style.from_net_m, n), random.uniform(*style.landing_m, n)
    hit = np.column_stack([x, y, random.uniform(*style.height_m, n)])
    landing = np.column_stack([landing_x, landing_y, np.full(n, model.radius_m)])
    distance_m = np.linalg.norm((landing - hit)[:, :2], axis=1)
    axis = np.cross([0, 0, 1], landing - hit) / distance_m[:, None]
    spin_rps = axis * random.uniform(*style.topspin_rps, (n, 1))
    spin_rps += random.normal(0, style.sidespin_sd_rps, (n, 3)) * [0.3, 0.6, 1]
    start = np.hstack([hit, np.zeros((n, 3)), 2 * np.pi * spin_rps])
    aimed = aim(start, landing, distance_m / random.uniform(*style.pace_m_s, n), model)
    return keep_good(aimed, 1, sport, model)


def _to_landing(states: Floats, model: BallModel) -> tuple[Floats, Floats, Floats]:
    """For states (n, 9): the time to the next bounce, the state after it, and the net's clearing.

    The last is the height of the ball where it comes nearest the net on the way.
    """
    path = [states]
    for _ in range(round(_LONGEST_S / _STEP_S)):
        path.append(fly_on(path[-1], np.full(len(states), _STEP_S), model, steps=1))
    paths, rows = np.stack(path, axis=1), np.arange(len(states))
    steps = np.argmax((paths[:, :, 2] < model.radius_m) & (paths[:, :, 5] < 0), axis=1)
    under = paths[rows, steps]
    back_s = (model.radius_m - under[:, 2]) / under[:, 5]
    state = ca.SX.sym("state", STATE_SIZE)
    after = Batched([state], [rebound(state, model)])(fly_on(under, back_s, model))[0]
    return steps * _STEP_S + back_s, after, paths[rows, np.abs(paths[:, :, 1]).argmin(axis=1), 2]


def keep_good(states: Floats, bounces: int, sport: Sport, model: BallModel) -> Floats:
    """The states whose ball clears the net and lands beyond it at its bounce of that number."""
    last = states if bounces == 1 else _to_landing(states, model)[1]
    _, after, over_net_m = _to_landing(last, model)
    court = sport.court
    is_inside = np.all(np.abs(after[:, :2]) < [court.width_m / 2, court.length_m / 2], axis=1)
    crosses = (last[:, 1] < 0) & (after[:, 1] > 0) & (over_net_m > court.net_height_m)
    return states[is_inside & crosses]


def sample_in_flight(states: Floats, wait_s: float, model: BallModel) -> tuple[Floats, Floats]:
    """For each hit (n, 9), a state on the way to the landing and one soon after it.

    Tracks tend to begin just after a hit, so early moments are drawn more often.
    """
    early, late = np.random.default_rng(0).uniform(size=(2, len(states)))
    flight_s, after, _ = _to_landing(states, model)
    return fly_on(states, flight_s * early**3, model), fly_on(after, wait_s * late, model)
