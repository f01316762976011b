"""Moving a clock to the one on which the flights that it gives obey gravity."""

from dataclasses import replace

import numpy as np

from tt3d.domain.options import TIME_SCALES
from tt3d.trajectory.clock import Clock
from tt3d.trajectory.field_of_view import hides_a_player
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.footage import Footage, Play, likelihood_of, refit
from tt3d.trajectory.hypothesis import Kind
from tt3d.trajectory.likelihood import CLEARLY_BETTER
from tt3d.trajectory.rounding import round_clock
from tt3d.trajectory.timing import ClockEstimate, estimate_clock

# Flights that are this far from life's speed, in log, are worth a search on another clock.
_SUSPECT = 0.05
_WRONG_RATE = 60 / 50
# Flights that are off by so many standard deviations go to the other clock if it fits them as well.
# With less it has to fit better, and with more it may fit worse, since each search finds its own.
_EVEN_SDS, _MOST_SDS = 3.0, 5.0
_MOST_STEPS, _MOST_SEARCHES = 6, 4
# In log scale, and in seconds of the file for a change. Within the first a clock has settled, and
# within the second a search would find the same flights again.
_SETTLED, SAME_FLIGHTS = 0.008, 0.08
# An estimate may pass the range of time scales by its own error.
_LEAST_SCALE, _MOST_SCALE = TIME_SCALES[0] / 1.25, TIME_SCALES[1] * 1.25
SLIGHT = 1.35
"""A time scale within this factor of 1 comes from a wrong frame rate, not from slow motion."""
# Below this log likelihood for each observation, the camera or the track is too poor to overrule
# life's speed by a little. Good footage has about 4.
_WELL_EXPLAINED = 1.5


def _telling(play: Play) -> list[Fit]:
    """Those of the points or, on a clock that is too far off to give one, those that bounce."""
    return [fit for point in play.points for fit in point.fits] or [
        fit
        for fit in play.fits
        if fit.hypothesis.evidence > 0 and any(e.kind == Kind.BOUNCE for e in fit.hypothesis.events)
    ]


def _settled(footage: Footage, play: Play) -> ClockEstimate | None:
    """The clock that suits these chains of flights best, if it is one that files have."""
    fits, clock, estimate = _telling(play), play.clock, None
    for _ in range(_MOST_STEPS):
        if not fits:
            return None
        estimate = estimate_clock(fits, clock, footage.profile)
        if estimate.largest_step < _SETTLED:
            break
        # A long step can overshoot, so it stops at the end of the range and is taken again.
        scales = tuple(np.clip(estimate.clock.scales, *TIME_SCALES).tolist())
        if (nearer := replace(estimate.clock, scales=scales)).is_near(clock, _SETTLED):
            break
        fits = [new for fit in fits for new in refit(fit, clock, nearer, footage.profile)]
        clock = nearer
    is_possible = estimate and all(_LEAST_SCALE < s < _MOST_SCALE for s in estimate.clock.scales)
    return estimate if is_possible else None


def refined(footage: Footage, play: Play) -> Play | None:
    """The play on the clock that its own flights lead to and then confirm."""
    for _ in range(_MOST_SEARCHES):
        estimate = _settled(footage, play)
        if estimate is None:
            return None
        clock = round_clock(estimate, footage.track.t_s)
        if estimate.is_sure and clock.is_near(play.clock, SAME_FLIGHTS):
            is_done = clock.scales == play.clock.scales and clock.is_near(play.clock, _SETTLED)
            play = play if is_done else footage.search(clock)
            return play if _is_convincing(footage, play) else None
        if not estimate.is_sure and estimate.clock.is_near(play.clock, SAME_FLIGHTS):
            return None
        play = footage.search(clock if estimate.is_sure else estimate.clock)
    return None


def _is_convincing(footage: Footage, play: Play) -> bool:
    if play.clock.is_normal or np.abs(np.log(play.clock.scales)).max() > np.log(SLIGHT):
        return True
    # With a part of each flight out of the picture, depth can make up for a slight error in time.
    has_toss = any(point.fits[0].hypothesis.events[0].kind == Kind.TOSS for point in play.points)
    if not has_toss and hides_a_player(footage.cameras, footage.sport):
        return False
    count = sum(len(point.on_path_s) for point in play.points)
    return likelihood_of(play.points) > _WELL_EXPLAINED * count


def at_own_rate(footage: Footage, play: Play) -> Play:
    """The play, or the same on another steady clock if its flights call for one."""
    fits, scale = _telling(play), play.clock.scales[0]
    if not fits or estimate_clock(fits, play.clock, footage.profile).largest_step < _SUSPECT:
        return play
    estimate = _settled(footage, play)
    if not estimate or abs(step := np.log(estimate.clock.scales[0] / scale)) < _SUSPECT:
        return play
    sds = min(abs(step) / np.sqrt(estimate.covariance[0, 0]), _MOST_SDS)
    # A search on the wrong clock loses the toss, which tells most, so the step is too short.
    step = np.sign(step) * max(abs(step), np.log(_WRONG_RATE))
    rival = refined(footage, footage.search(Clock((float(scale * np.exp(step)),))))
    if not rival or not rival.points:
        return play
    gain = likelihood_of(rival.points) - likelihood_of(play.points)
    return rival if gain > CLEARLY_BETTER * (_EVEN_SDS - sds) else play
