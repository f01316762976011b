"""When and where a return met the ball, read off the fitted flight that came before it."""

from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import to_vector
from tt3d.domain.rally import Contact, Stroke
from tt3d.physics.flight import GRAVITY_M_S2
from tt3d.trajectory.fit.arcs import TIME
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import EventType

TOP_M_S = 0.4
"""A ball that rises or falls more slowly than this is at the top of its bounce."""
# The timing is named if the ball's vertical speed is this sure, or is this many standard deviations
# beyond the top.
_MOST_RISE_SD_M_S, _CLEAR_SDS = 0.4, 1.0
# Assumed: a frame's time is this unsure, through the shutter's roll and a converted frame rate.
_CLOCK_SD_S = 0.004
# With this, nine in ten measured contacts lie within their 90% margins.
_PLACE_WIDENING = 1.15


def name_contact(rise_m_s: float, rise_sd_m_s: float = 0.0) -> Contact | None:
    """Names the timing from the ball's vertical speed just before the hit, unless it is unclear."""
    is_clear = abs(rise_m_s) > TOP_M_S + _CLEAR_SDS * rise_sd_m_s
    if rise_sd_m_s > _MOST_RISE_SD_M_S and not is_clear:
        return None
    return "top" if abs(rise_m_s) <= TOP_M_S else "rising" if rise_m_s > 0 else "falling"


def with_contact(stroke: Stroke, fit: Fit) -> Stroke:
    """Adds to a return the margins of its place and, if the ball had bounced, its timing."""
    arcs, events, hit_s = fit.arcs, fit.hypothesis.events, np.array([stroke.hit_s])
    own = int(arcs.flights_at(hit_s)[0])
    if events[own].kind != EventType.HIT:
        return stroke
    sds = np.sqrt(np.diag(fit.covariances[own]))
    stroke = replace(stroke, hit_sd_m=to_vector(_PLACE_WIDENING * sds[:3]))
    if own == 0 or events[own - 1].kind != EventType.BOUNCE:
        return stroke
    motion, slopes = arcs.motion_and_slopes(hit_s, np.array([own - 1]))
    came, hit_sd_s = fit.covariances[own - 1], np.hypot(sds[TIME], _CLOCK_SD_S)
    rise_variance = slopes[0, 5] @ came @ slopes[0, 5] + (GRAVITY_M_S2 * hit_sd_s) ** 2
    return replace(
        stroke,
        contact=name_contact(float(motion[0, 5]), float(np.sqrt(rise_variance))),
        since_bounce_s=float(arcs.duration_s[own - 1]),
        since_bounce_sd_s=float(np.sqrt(hit_sd_s**2 + came[TIME, TIME])),
    )
