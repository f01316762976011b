"""Moving a time map to the one on which the fitted flights obey gravity, and rounding it.

The table gives the metre, and gravity gives the second. This is one Gauss-Newton step on the
time map's parameters, with the flights' own unknowns eliminated.
"""

from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.options import TIME_SCALES
from tt3d.physics.flight import GRAVITY_M_S2, VELOCITY
from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.arcs import ARC_SIZE, DISTURBANCE, TIME, Equations
from tt3d.trajectory.fit.costs import FIRST_TIME_SD_S, TIME_SD_S
from tt3d.trajectory.fit.solver import CLEARLY_BETTER, Fit, first_guess
from tt3d.trajectory.hypothesis import EventType, disturbance_sd_m_s2
from tt3d.trajectory.rallies.searching import Play, Point, Recording, likelihood_of, refit
from tt3d.trajectory.time_scale.real_time import TimeMap
from tt3d.trajectory.time_scale.rounding import (
    CAMERA_FPS,
    CAMERA_SD,
    SAME_SCALE,
    SLIGHT,
    round_scale,
)
from tt3d.trajectory.visibility import hides_a_player

# In log scale. On the labelled points, which run at life's speed, the step averages this much too
# low, and scatters by about its own standard deviation.
_BIAS = 0.01
# How much faster or slower than the priors two players may hit, in log.
_PACE_SD = 0.2
# A toss has no spin, so it falls as the model has it to within this. It tells the most.
_TOSS_SD_M_S2 = 0.2
_UPWARD = DISTURBANCE.stop - 1
# Robust errors and learnt noise make the true cost flatter than its quadratic, by about this.
_FLATTER = 1.4
# How far a step may trust its linearisation: in log scale, and in a change's time.
_SCALE_SD, _CHANGE_SD_S = 0.25, 0.15
# A fit that is this far from the others, in log scale, counts half.
_OUTLIER = 0.08
# A time map is sure if the scale of one stretch is known to this, in log.
_SURE_SD = 0.07

# Flights that are this far from life's speed, in log, are worth a search on another time map.
_SUSPECT = 0.05
_WRONG_RATE = 60 / 50
# Flights that are off by so many standard deviations take the other scale if it fits them as well.
# With less it has to fit better, and with more it may fit worse, since each search finds its own.
_EVEN_SDS, _MOST_SDS = 3.0, 5.0
_MOST_STEPS, _MOST_SEARCHES = 6, 4
# In log scale, and in seconds of the file for a change. Within the first a time map has settled,
# and within the second a search would find the same flights again.
_SETTLED, SAME_FLIGHTS = 0.008, 0.08
# An estimate may pass the range of time scales by its own error.
_LEAST_SCALE, _MOST_SCALE = TIME_SCALES[0] / 1.25, TIME_SCALES[1] * 1.25
# Below this log likelihood for each observation, the camera or the track is too poor to overrule
# life's speed by a little. Good video has about 4.
_WELL_EXPLAINED = 1.5


@dataclass(frozen=True, eq=False)
class TimeMapEstimate:
    """A Gaussian over the p parameters of a time map."""

    start: TimeMap
    """The time map on which the flights were fitted."""
    mean: Floats
    """(p,)."""
    covariance: Floats
    """(p, p)."""
    slowness: float
    """How many times slower than `start` the flights are, taken all together."""

    @property
    def time_map(self) -> TimeMap:
        """The likeliest time map."""
        return self.start.with_parameters(self.mean).merged(SAME_SCALE)

    @property
    def largest_step(self) -> float:
        """From `start` to the likeliest time map, in log scale or seconds of the file."""
        return float(np.abs(self.mean - self.start.parameters).max())

    @property
    def is_sure(self) -> bool:
        """Whether the flights tell the scale of any stretch."""
        return bool(np.diag(self.covariance)[: len(self.start.scales)].min() < _SURE_SD**2)


def estimate_time_map(fits: list[Fit], time_map: TimeMap, profile: Profile) -> TimeMapEstimate:
    """Estimates the true time map from at least one fit that was made on this one."""
    is_scale = np.arange(len(time_map.parameters)) < len(time_map.scales)
    parts = [_sound_information(fit, time_map, profile) for fit in fits]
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
    return TimeMapEstimate(
        time_map,
        time_map.parameters + covariance @ (weights @ pulls),
        covariance + CAMERA_SD**2 * np.outer(is_scale, is_scale),
        float(np.exp(middle)),
    )


def _without_streak_lengths(fit: Fit) -> tuple[Equations, Ints, Floats, Floats]:
    """The fit's equations and the last three values of `Picture.each`.

    A streak's length gives a speed only through the exposure, which was learnt on this time map.
    """
    picture, equations = copy(fit.picture), deepcopy(fit.equations)
    _, flights, old_curvatures, old_gradients = picture.each(fit.arcs)
    picture.noise = replace(picture.noise, length_px=np.inf)
    _, _, curvatures, gradients = picture.each(fit.arcs)
    np.add.at(equations.own, flights, curvatures - old_curvatures)
    np.add.at(equations.gradient, flights, gradients - old_gradients)
    return equations, flights, curvatures, gradients


def _sound_information(fit: Fit, time_map: TimeMap, profile: Profile) -> tuple[Floats, Floats]:
    """`_information`, less the directions in which a fit on a few observations says nothing."""
    count = len(time_map.parameters)
    try:
        precision, pull = _information(fit, time_map, profile)
        sizes, axes = np.linalg.eigh(precision)
    except np.linalg.LinAlgError:
        return np.zeros((count, count)), np.zeros(count)
    sizes, axes = sizes[sizes > 0], axes[:, sizes > 0]
    return axes * sizes @ axes.T, axes @ (axes.T @ pull)


def _information(fit: Fit, time_map: TimeMap, profile: Profile) -> tuple[Floats, Floats]:
    """The precision (p, p) of a step in the parameters, and that times the likeliest step (p,)."""
    arcs, count = fit.arcs, len(fit.arcs)
    # A later observation is the same as an earlier flight, so the slopes by time are at hand.
    equations, flights, curvatures, gradients = _without_streak_lengths(fit)
    # The search's time for each event moves with the time map too, like one more observation.
    held = np.zeros((count, ARC_SIZE))
    held[:, TIME] = np.append(FIRST_TIME_SD_S, np.full(count - 1, TIME_SD_S)) ** -2
    moved_s = arcs.start_s - [event.t_s for event in fit.hypothesis.events]
    slopes = time_map.slopes(time_map.file_s(np.append(fit.seen_s, arcs.start_s)))
    slopes -= slopes[0]
    slopes = np.column_stack([slopes, -_PACE_SD * slopes[:, : len(time_map.scales)].sum(axis=1)])
    by_time = np.vstack([curvatures[:, TIME], held])
    shared = np.zeros((count, ARC_SIZE, slopes.shape[1]))
    np.add.at(shared, np.append(flights, range(count)), by_time[:, :, None] * slopes[:, None])
    pull = np.append(gradients[:, TIME], held[:, TIME] * moved_s) @ slopes
    precision = slopes.T * by_time[:, TIME] @ slopes
    # The priors on strokes would take hard hitting for fast film. So one more parameter, the
    # players' pace, changes the time map and makes up for that in gravity. It is then eliminated.
    start = first_guess(fit.hypothesis, profile.model)
    stiffness = disturbance_sd_m_s2(start[:, VELOCITY], profile) ** -2
    if fit.hypothesis.events[0].kind == EventType.TOSS:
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


def round_time_map(estimate: TimeMapEstimate, frames_s: Floats) -> TimeMap:
    """Gives the likeliest time map of a file whose distinct frames come at these times (n,)."""
    mean, covariance, count = estimate.mean, estimate.covariance, len(estimate.start.scales)
    stretches, scales = estimate.start.stretches_at(frames_s), [1.0] * count
    # Stretches at life's speed go first, since the ball's speed ties the others to them.
    for k in np.argsort(np.abs(mean[:count])):
        gaps_s = np.diff(frames_s[stretches == k])
        filmed = CAMERA_FPS * gaps_s.mean() if len(gaps_s) else np.empty(0)
        scales[k] = round_scale(mean[k], np.sqrt(covariance[k, k]), filmed)
        gain = covariance[k] / covariance[k, k]
        mean = mean + gain * (np.log(scales[k]) - mean[k])
        covariance = covariance - np.outer(gain, covariance[k])
    return replace(estimate.start.with_parameters(mean), scales=tuple(scales)).merged(SAME_SCALE)


def _telling(play: Play) -> list[Fit]:
    """Those of the points or, on a time map that is too far off to give one, those that bounce."""
    return [fit for point in play.points for fit in point.fits] or [
        fit
        for fit in play.fits
        if fit.hypothesis.evidence > 0
        and any(e.kind == EventType.BOUNCE for e in fit.hypothesis.events)
    ]


def _settled(recording: Recording, play: Play) -> TimeMapEstimate | None:
    """The time map that suits these chains of flights best, if it is one that files have."""
    fits, time_map, estimate = _telling(play), play.time_map, None
    for _ in range(_MOST_STEPS):
        if not fits:
            return None
        estimate = estimate_time_map(fits, time_map, recording.profile)
        if estimate.largest_step < _SETTLED:
            break
        # A long step can overshoot, so it stops at the end of the range and is taken again.
        scales = tuple(np.clip(estimate.time_map.scales, *TIME_SCALES).tolist())
        if (nearer := replace(estimate.time_map, scales=scales)).is_near(time_map, _SETTLED):
            break
        fits = [new for fit in fits for new in refit(fit, time_map, nearer, recording.profile)]
        time_map = nearer
    is_possible = estimate and all(_LEAST_SCALE < s < _MOST_SCALE for s in estimate.time_map.scales)
    return estimate if is_possible else None


def refined(recording: Recording, play: Play) -> Play | None:
    """Searches again until the flights confirm their time map. It gives None if they never do."""
    for _ in range(_MOST_SEARCHES):
        estimate = _settled(recording, play)
        if estimate is None:
            return None
        time_map = round_time_map(estimate, recording.track.t_s)
        if estimate.is_sure and time_map.is_near(play.time_map, SAME_FLIGHTS):
            is_done = time_map.scales == play.time_map.scales and time_map.is_near(
                play.time_map, _SETTLED
            )
            play = play if is_done else recording.search(time_map)
            return play if _is_convincing(recording, play) else None
        if not estimate.is_sure and estimate.time_map.is_near(play.time_map, SAME_FLIGHTS):
            return None
        play = recording.search(time_map if estimate.is_sure else estimate.time_map)
    return None


def _is_convincing(recording: Recording, play: Play) -> bool:
    if play.time_map.is_normal or np.abs(np.log(play.time_map.scales)).max() > np.log(SLIGHT):
        return True
    # With a part of each flight out of the picture, depth can make up for a slight error in time.
    has_toss = any(
        point.fits[0].hypothesis.events[0].kind == EventType.TOSS for point in play.points
    )
    if not has_toss and hides_a_player(recording.cameras, recording.sport):
        return False
    count = sum(len(point.on_path_s) for point in play.points)
    return likelihood_of(play.points) > _WELL_EXPLAINED * count


def own_scale(recording: Recording, point: Point, estimate: TimeMapEstimate) -> Point:
    """Measures the time scale of a point that was found at a steady one, which gave `estimate`.

    If the flights call for another scale and a search there confirms it, that search's point is
    returned. `recording` is the stretch round the point.
    """
    scale, play = point.time_map.scales[0], Play(point.time_map, point.fits, [point])
    if estimate.largest_step >= _SUSPECT:
        estimate = _settled(recording, play) or estimate
    step, sd = float(estimate.mean[0] - np.log(scale)), float(np.sqrt(estimate.covariance[0, 0]))
    if abs(step) < _SUSPECT:
        return replace(point, measured=(scale * np.exp(step), sd))
    sds = min(abs(step) / sd, _MOST_SDS)
    # A search at the wrong scale loses the toss, which tells most, so the step is too short.
    longer = np.sign(step) * max(abs(step), np.log(_WRONG_RATE))
    rival = refined(recording, recording.search(TimeMap((float(scale * np.exp(longer)),))))
    same = [found for found in rival.points if found.overlaps(*point.span_s)] if rival else []
    if same and same[0].time_map != point.time_map:
        best = max(same, key=lambda found: likelihood_of([found]))
        if likelihood_of([best]) - likelihood_of([point]) > CLEARLY_BETTER * (_EVEN_SDS - sds):
            return with_own_scale(best, recording.profile)
    # A step that no search confirms may be all error.
    return replace(point, measured=(scale * np.exp(step), max(sd, abs(step))))


def with_own_scale(point: Point, profile: Profile) -> Point:
    """Gives a point the scale that its search confirmed as its measured one, if that is steady."""
    scales = point.time_map.between(*point.span_s).scales
    if len(scales) > 1:
        return point
    stretch = int(point.time_map.stretches_at(np.array(point.span_s))[0])
    variance = estimate_time_map(point.fits, point.time_map, profile).covariance[stretch, stretch]
    return replace(point, measured=(scales[0], float(np.sqrt(variance))))
