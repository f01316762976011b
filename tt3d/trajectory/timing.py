"""What fitted flights say about the clock that they were fitted on.

The table gives the metre, and gravity gives the second. This is one Gauss-Newton step on the
clock's parameters, with the flights' own unknowns eliminated.
"""

from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.flight import GRAVITY_M_S2, VELOCITY
from tt3d.physics.profiles import Profile
from tt3d.trajectory.clock import Clock
from tt3d.trajectory.contacts import disturbance_sd_m_s2
from tt3d.trajectory.fit.arcs import ARC_SIZE, DISTURBANCE, TIME
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.fit.links import FIRST_TIME_SD_S, TIME_SD_S
from tt3d.trajectory.fit.solver import Fit, first_guess
from tt3d.trajectory.hypothesis import Kind

# In log scale. On the labelled points, which run at life's speed, the step averages this much too
# low, and scatters by about its own standard deviation. A camera's error adds to that.
_BIAS, _CAMERA_SD = 0.01, 0.015
# How much faster or slower than the priors two players may hit, in log.
_PACE_SD = 0.2
# A toss has no spin, so it falls as the model has it to within this. It is the best clock of all.
_TOSS_SD_M_S2 = 0.2
_UPWARD = DISTURBANCE.stop - 1
# Robust errors and learnt noise make the true cost flatter than its quadratic, by about this.
_FLATTER = 1.4
# How far a step may trust its linearisation: in log scale, and in a change's time.
_SCALE_SD, _CHANGE_SD_S = 0.25, 0.15
# A fit that is this far from the others, in log scale, counts half.
_OUTLIER = 0.08
# A clock is sure if the scale of one stretch is known to this, in log.
_SURE_SD = 0.07
# Two stretches that come within this factor are one.
SAME_SCALE = 1.15


@dataclass(frozen=True, eq=False)
class ClockEstimate:
    """A Gaussian over the p parameters of a clock."""

    start: Clock
    """The clock on which the flights were fitted."""
    mean: Floats
    """(p,)."""
    covariance: Floats
    """(p, p)."""
    slowness: float
    """How many times slower than `start` the flights are, taken all together."""

    @property
    def clock(self) -> Clock:
        """The likeliest clock."""
        return self.start.with_parameters(self.mean).merged(SAME_SCALE)

    @property
    def largest_step(self) -> float:
        """From `start` to the likeliest clock, in log scale or seconds of the file."""
        return float(np.abs(self.mean - self.start.parameters).max())

    @property
    def is_sure(self) -> bool:
        """Whether the flights tell the scale of any stretch."""
        return bool(np.diag(self.covariance)[: len(self.start.scales)].min() < _SURE_SD**2)


def estimate_clock(fits: list[Fit], clock: Clock, profile: Profile) -> ClockEstimate:
    """From at least one fit that was made on this clock."""
    is_scale = np.arange(len(clock.parameters)) < len(clock.scales)
    parts = [_sound_information(fit, clock, profile) for fit in fits]
    precisions, pulls = (np.array(values) for values in zip(*parts, strict=True))
    pulls += precisions @ is_scale * _BIAS
    precisions /= _FLATTER**2
    pulls /= _FLATTER
    sureness = precisions @ is_scale @ is_scale + _SCALE_SD**-2
    steps = pulls @ is_scale / sureness
    middle = np.quantile(steps, 0.5, weights=sureness, method="inverted_cdf")
    weights = 1 / (1 + ((steps - middle) / _OUTLIER) ** 2)
    prior = np.diag(np.where(is_scale, _SCALE_SD, _CHANGE_SD_S) ** -2)
    covariance = np.linalg.inv(np.tensordot(weights, precisions, 1) + prior)
    return ClockEstimate(
        clock,
        clock.parameters + covariance @ (weights @ pulls),
        covariance + _CAMERA_SD**2 * np.outer(is_scale, is_scale),
        float(np.exp(middle)),
    )


def _without_streak_lengths(fit: Fit) -> tuple[Equations, Ints, Floats, Floats]:
    """The fit's equations and the last three values of `Picture.each`.

    A streak's length gives a speed only through the exposure, which was learnt on the same clock.
    """
    picture, equations = copy(fit.picture), deepcopy(fit.equations)
    _, flights, old_curvatures, old_gradients = picture.each(fit.arcs)
    picture.noise = replace(picture.noise, length_px=np.inf)
    _, _, curvatures, gradients = picture.each(fit.arcs)
    np.add.at(equations.own, flights, curvatures - old_curvatures)
    np.add.at(equations.gradient, flights, gradients - old_gradients)
    return equations, flights, curvatures, gradients


def _sound_information(fit: Fit, clock: Clock, profile: Profile) -> tuple[Floats, Floats]:
    """`_information`, less the directions in which a fit on a few observations says nothing."""
    count = len(clock.parameters)
    try:
        precision, pull = _information(fit, clock, profile)
        sizes, axes = np.linalg.eigh(precision)
    except np.linalg.LinAlgError:
        return np.zeros((count, count)), np.zeros(count)
    sizes, axes = sizes[sizes > 0], axes[:, sizes > 0]
    return axes * sizes @ axes.T, axes @ (axes.T @ pull)


def _information(fit: Fit, clock: Clock, profile: Profile) -> tuple[Floats, Floats]:
    """The precision (p, p) of a step in the parameters, and that times the likeliest step (p,)."""
    arcs, count = fit.arcs, len(fit.arcs)
    # A later observation is the same as an earlier flight, so the slopes by time are at hand.
    equations, flights, curvatures, gradients = _without_streak_lengths(fit)
    # The search's time for each event moves with the clock too, like one more observation.
    held = np.zeros((count, ARC_SIZE))
    held[:, TIME] = np.append(FIRST_TIME_SD_S, np.full(count - 1, TIME_SD_S)) ** -2
    moved_s = arcs.start_s - [event.t_s for event in fit.hypothesis.events]
    slopes = clock.slopes(clock.file_s(np.append(fit.seen_s, arcs.start_s)))
    slopes -= slopes[0]
    slopes = np.column_stack([slopes, -_PACE_SD * slopes[:, : len(clock.scales)].sum(axis=1)])
    by_time = np.vstack([curvatures[:, TIME], held])
    shared = np.zeros((count, ARC_SIZE, slopes.shape[1]))
    np.add.at(shared, np.append(flights, range(count)), by_time[:, :, None] * slopes[:, None])
    pull = np.append(gradients[:, TIME], held[:, TIME] * moved_s) @ slopes
    precision = slopes.T * by_time[:, TIME] @ slopes
    # The priors on strokes would take hard hitting for fast film. So one more parameter, the
    # players' pace, changes the clock and makes up for that in gravity. It is then eliminated.
    start = first_guess(fit.hypothesis, profile.model)
    stiffness = disturbance_sd_m_s2(start[:, VELOCITY], profile) ** -2
    if fit.hypothesis.events[0].kind == Kind.TOSS:
        stiffness[0] += _TOSS_SD_M_S2**-2
        equations.own[0, _UPWARD, _UPWARD] += _TOSS_SD_M_S2**-2
        equations.gradient[0, _UPWARD] += _TOSS_SD_M_S2**-2 * arcs.unknowns[0, _UPWARD]
    lift_m_s2 = 2 * GRAVITY_M_S2 * _PACE_SD
    shared[:, _UPWARD, -1] += lift_m_s2 * stiffness
    precision[-1, -1] += lift_m_s2**2 * stiffness.sum() + 1
    pull[-1] += lift_m_s2 * stiffness @ arcs.unknowns[:, _UPWARD]
    for p in np.flatnonzero(np.diag(precision)):
        step = replace(equations, gradient=shared[:, :, p]).step(np.zeros(ARC_SIZE))
        precision[p] += np.tensordot(step, shared, 2)
        pull[p] += np.sum(step * equations.gradient)
    gain = precision[:-1, -1] / precision[-1, -1]
    return precision[:-1, :-1] - np.outer(gain, precision[-1, :-1]), pull[:-1] - gain * pull[-1]
