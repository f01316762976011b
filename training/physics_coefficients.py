"""Fitting the table tennis ball's drag, lift and bounce to measured flights."""

from dataclasses import fields, replace
from functools import cache
from typing import TypeVar

import casadi as ca
import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from training.physics_data import Flights
from tt3d.domain.arrays import Bools, Floats
from tt3d.physics.flight import POSITION, SPIN, STATE_SIZE, VELOCITY, Batched, advance
from tt3d.physics.impacts import Racket, rebound, spin_along_blow, turn_and_cues
from tt3d.physics.models import AIR_DENSITY_KG_M3, BallModel, CrisisAir, SmoothAir

Form = TypeVar("Form", SmoothAir, CrisisAir)

# For each form of the air, the order of size of its fields, where the fit starts.
_AIR_SCALES: dict[type, list[float]] = {
    SmoothAir: [3.8e-4, 1.2e-5, 150.0, 2e-6],
    CrisisAir: [4.6e-4, 0.16, 0.18, 1.1e-5, 3.5e-6, 175.0, 0.8],
}
# How well a flight's end can be predicted: the noise of a position, and that of a velocity.
_POSITION_SD_M, _VELOCITY_SD_M_S = 0.01, 0.08
# The velocity that joins the ends of a shorter flight is too noisy to fit a bounce to.
_SHORTEST_S = 0.12
# About the scatter of the angle by which a hit turns the ball, in radians.
_TURN_SCALE = 0.1
# A launcher flight has bounced where it dips below this; so many samples a side give its speeds.
_LOW_M, _SAMPLES = 0.05, 15


@cache
def _flown(model: BallModel, steps: int, with_slope: bool) -> Batched:
    state, duration = ca.SX.sym("state", STATE_SIZE), ca.SX.sym("duration")
    end = advance(state, duration, model, steps)
    slopes = [ca.jacobian(end[POSITION], state[VELOCITY])] if with_slope else []
    return Batched([state, duration], [end, *slopes])


def fly_on(states: Floats, durations_s: Floats, model: BallModel, steps: int = 6) -> Floats:
    """States (n, 9) after flights of the given lengths (n,), with no bounce."""
    return _flown(model, steps, False)(states, durations_s[:, None])[0]


def aim(states: Floats, targets_m: Floats, durations_s: Floats, model: BallModel) -> Floats:
    """The states (n, 9) with the velocities that reach the targets (n, 3) on time."""
    aimed = states.copy()
    aimed[:, VELOCITY] = (targets_m - states[:, POSITION]) / durations_s[:, None]
    for _ in range(5):
        end, slope = _flown(model, 6, True)(aimed, durations_s[:, None])
        miss = targets_m - end[:, POSITION]
        aimed[:, VELOCITY] += np.linalg.solve(slope, miss[..., None])[..., 0]
    return aimed


def fit_air(flights: Flights, model: BallModel, form: type[Form]) -> Form:
    """The air of this form that best carries each measured state to the next measured position.

    The measured velocities are those of a moment after their event, so that lag is fitted too.
    """
    state, duration = ca.SX.sym("state", STATE_SIZE), ca.SX.sym("duration")
    scale: Floats = np.array(_AIR_SCALES[form])
    unknown = ca.SX.sym("unknown", len(scale) + 1)
    trial = replace(model, air=form(*ca.vertsplit(unknown[:-1] * scale)))
    velocity = advance(state, -unknown[-1], trial)[VELOCITY]
    end = advance(ca.vertcat(state[POSITION], velocity, state[SPIN]), duration, trial, steps=4)
    predict = Batched([state, duration, unknown], [end[POSITION]])
    durations = flights.duration_s[:, None]
    sd_m = np.hypot(_POSITION_SD_M, _VELOCITY_SD_M_S * durations)

    def misses(values: Floats) -> Floats:
        ends = predict(flights.start, durations, values)[0]
        return ((ends - flights.next[:, POSITION]) / sd_m).ravel()

    # A sphere's lift coefficient does not pass its ratio of surface speed to speed.
    most, lift = np.full(len(scale) + 1, np.inf), [f.name for f in fields(form)].index("lift_kg")
    most[lift] = AIR_DENSITY_KG_M3 * np.pi * model.radius_m**3 / 2 / scale[lift]
    start = [*np.ones(len(scale)), 0.01]
    best = least_squares(misses, start, bounds=(0, most), loss="soft_l1", ftol=1e-6).x
    return form(*(float(f"{value:.3g}") for value in best[:-1] * scale))


def fit_friction(flights: Flights, model: BallModel) -> float:
    """The friction that best gives each bounce's measured change of velocity and spin."""
    starts = aim(flights.start, flights.next[:, POSITION], flights.duration_s, model)
    rows = np.flatnonzero(np.char.endswith(flights.kinds, "b") & (flights.duration_s > _SHORTEST_S))
    before = fly_on(starts[rows], flights.duration_s[rows], model)
    state, friction = ca.SX.sym("state", STATE_SIZE), ca.SX.sym("friction")
    predict = Batched([state, friction], [rebound(state, replace(model, friction=friction))])
    # Spin counts as the speed that it gives the ball's surface.
    weights = np.array([0, 0, 0, 1, 1, 0, model.radius_m, model.radius_m, 0]) / _VELOCITY_SD_M_S

    def misses(values: Floats) -> Floats:
        return ((predict(before, values)[0] - flights.next[rows]) * weights).ravel()

    return round(float(least_squares(misses, [model.friction], loss="soft_l1").x[0]), 3)


def fit_racket(flights: Flights, model: BallModel) -> Racket:
    """The relations that hold across the measured hits, with their scatter."""
    starts = aim(flights.start, flights.next[:, POSITION], flights.duration_s, model)
    is_return = (flights.kinds[:-1] == "bh") & (flights.kinds[1:] == "hb")
    rows = np.flatnonzero(_goes_on(flights) & is_return)
    before, after = ca.SX.sym("before", STATE_SIZE), ca.SX.sym("after", STATE_SIZE)
    read = Batched([before, after], [spin_along_blow(before, after), *turn_and_cues(before, after)])
    along, turn, cues = read(
        fly_on(starts[rows], flights.duration_s[rows], model), starts[rows + 1]
    )
    fit = least_squares(
        lambda weights: cues @ weights - turn[:, 0],
        np.zeros(cues.shape[1]),
        loss="soft_l1",
        f_scale=_TURN_SCALE,
    )
    along_sd, turn_sd = (
        float(f"{median_abs_deviation(misses.ravel(), scale='normal'):.3g}")
        for misses in (along, fit.fun)
    )
    return Racket(along_sd, tuple(float(f"{weight:.3g}") for weight in fit.x), turn_sd)


def fit_match_restitution(flights: Flights, model: BallModel) -> float:
    """The median ratio of the vertical speeds that join each bounce to the events around it."""
    starts = aim(flights.start, flights.next[:, POSITION], flights.duration_s, model)
    is_long = flights.duration_s > _SHORTEST_S
    lands = np.char.endswith(flights.kinds, "b") & is_long
    rows = np.flatnonzero(_goes_on(flights) & lands[:-1] & is_long[1:])
    before = fly_on(starts[rows], flights.duration_s[rows], model)
    return float(np.median(-starts[rows + 1, 5] / before[:, 5]))


def _goes_on(flights: Flights) -> Bools:
    """(n - 1,), whether the next flight starts where this one ends."""
    return np.all(flights.next[:-1] == flights.start[1:], axis=1)


def fit_restitution(paths: list[Floats]) -> float:
    """The median ratio of the vertical speeds at the first bounce of paths (n, 4): t, x, y, z."""
    ratios = []
    for t, _, _, z in (path.T for path in paths):
        dips = np.flatnonzero((z[1:-1] <= z[:-2]) & (z[1:-1] < z[2:]) & (z[1:-1] < _LOW_M)) + 1
        if len(dips) == 0 or not _SAMPLES <= dips[0] < len(t) - _SAMPLES:
            continue
        dip = dips[0]
        fall, rise = (
            np.polyfit(t[rows] - t[dip], z[rows], 2)
            for rows in (slice(dip - _SAMPLES, dip), slice(dip + 1, dip + 1 + _SAMPLES))
        )
        touch_s = (rise[2] - fall[2]) / (fall[1] - rise[1])
        ratios.append(-(rise[1] + 2 * rise[0] * touch_s) / (fall[1] + 2 * fall[0] * touch_s))
    return round(float(np.median(ratios)), 3)


def buoyancy(model: BallModel) -> float:
    """Archimedes' lift, and the half volume of air that a sphere has to accelerate with it."""
    displaced = AIR_DENSITY_KG_M3 * 4 / 3 * np.pi * model.radius_m**3 / model.mass_kg
    return round(1 - (1 - displaced) / (1 + displaced / 2), 4)
