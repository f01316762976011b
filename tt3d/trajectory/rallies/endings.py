"""How a point ended: whether the video shows it, and whether a ball that seems out landed.

A smash shows in a few frames only. The search can then put it at the wrong depth, where it would
miss the table, and take the ball that comes up from the bounce for strays.
"""

from dataclasses import replace

import numpy as np

from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import GRAVITY_M_S2, POSITION, SPIN
from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.solver import Fit, likelihood
from tt3d.trajectory.hypothesis import Event, EventType, Hypothesis, Phase
from tt3d.trajectory.lifting import fit_hypotheses
from tt3d.trajectory.observations import Observations
from tt3d.trajectory.search.beliefs import Y
from tt3d.trajectory.visibility import edge_planes, is_in_view

# A ball that landed less than this before the video ends may yet be returned.
_RETURN_S = 0.6
# For this long after the ball has left the picture, its path still tells that it landed, and that
# it missed. A small error in the camera turns a deep landing into a miss.
_LANDING_FORESEEN_S, _MISS_FORESEEN_S = 0.12, 0.04

# The ball that comes up has this many observations within so long.
_FEWEST_AFTER, _AFTER_S = 3, 0.45
# A single observation after a hit may be the racket, or the ball going past it. For a receive it
# is enough, since the point would otherwise be lost with it.
_FEWEST_OF_A_RETURN = 2
# No stroke lands sooner.
_SHORTEST_FLIGHT_S = 0.1
# For a first guess: the share of its pace that the ball keeps at the bounce, and the pull of
# gravity with topspin.
_KEPT, _FALL_M_S2 = 0.75, 2 * GRAVITY_M_S2
# The landing has to be this much likelier, in log: about two more observations.
_WORTH = 8.0


def is_cut_off(stroke: Stroke, fit: Fit, end_s: float, sport: Sport) -> bool:
    """Tells whether the video ends while the last stroke, which landed, could still be returned."""
    if stroke.landing is None or fit.hypothesis.last_phase != Phase.LANDED:
        return False
    height_m = fit.arcs.motion(np.array([fit.stop_s]))[0, 2]
    return end_s - stroke.landing.t_s < _RETURN_S and height_m > -sport.court.height_m / 2


def ends_out_of_view(stroke: Stroke, fit: Fit, cameras: CameraTrack, sport: Sport) -> bool:
    """Tells whether the last stroke's ball left the picture well before it landed or missed."""
    t_s = fit.on_path_s.max(initial=stroke.hit_s) + np.array(
        [_MISS_FORESEEN_S, _LANDING_FORESEEN_S]
    )
    if stroke.outcome == "net" or (stroke.landing and stroke.landing.t_s < t_s[1]):
        return False
    soon_m, later_m = fit.arcs.motion(t_s)[:, POSITION]
    has_missed = -stroke.end * soon_m[1] > sport.court.length_m / 2 or soon_m[2] < 0
    return not has_missed and not is_in_view(edge_planes(cameras, t_s)[1], later_m)


def without_unseen_return(fit: Fit, observations: Observations, profile: Profile) -> Fit:
    """Gives the fit without a last return that nothing but the rules suggests.

    To the search, a ball that is lost in front of a player has most likely been returned.
    """
    *events, hit = fit.hypothesis.events
    fewest = _FEWEST_OF_A_RETURN if any(e.kind == EventType.HIT for e in events) else 1
    is_seen = np.count_nonzero(fit.on_path_s > fit.arcs.start_s[-1]) >= fewest
    if is_seen or hit.kind != EventType.HIT or not events or events[-1].kind != EventType.BOUNCE:
        return fit
    shorter = replace(fit.hypothesis, events=tuple(events), stop_s=hit.t_s, last_phase=Phase.LANDED)
    return next(iter(fit_hypotheses([shorter], observations, fit.noise, profile)), fit)


def with_missed_landing(fit: Fit, observations: Observations, profile: Profile) -> Fit:
    """Gives the fit, or one in which its last stroke lands if the picture clearly shows that."""
    hit, last_s = fit.hypothesis.events[-1], fit.on_path_s.max(initial=-np.inf)
    after = observations.between(last_s, last_s + _AFTER_S)
    if hit.kind != EventType.HIT or len(after) <= _FEWEST_AFTER:
        return fit
    hypothesis = _landing_at(fit, after, profile)
    rivals = fit_hypotheses([hypothesis] if hypothesis else [], observations, fit.noise, profile)
    has_landed = rivals and rivals[0].arcs.unknowns[-1, Y] * hit.end < 0
    return rivals[0] if has_landed and likelihood(rivals) > likelihood([fit]) + _WORTH else fit


def _landing_at(fit: Fit, after: Observations, profile: Profile) -> Hypothesis | None:
    """With a bounce at the first of these observations, if that is over the opponent's half."""
    *earlier, hit = fit.hypothesis.events
    start, radius_m, court = fit.arcs.unknowns[-1], profile.model.radius_m, profile.sport.court
    across, landing_s = after.projections[0, :2], float(after.t_s[0])
    place_m = np.linalg.lstsq(across[:, :2], -across[:, 2:] @ [radius_m, 1])[0]
    flight_s = landing_s - fit.arcs.start_s[-1]
    is_inside = np.all(np.abs(place_m) < [court.width_m / 2, court.length_m / 2])
    if not is_inside or place_m[1] * hit.end > 0 or flight_s < _SHORTEST_FLIGHT_S:
        return None
    landing_m = np.append(place_m, radius_m)
    velocity_m_s = (landing_m - start[POSITION]) / flight_s
    middle_m = (landing_m + start[POSITION]) / 2 + np.array([0, 0, _FALL_M_S2 * flight_s**2 / 8])
    rising_m_s = np.append(_KEPT * velocity_m_s[:2], _FALL_M_S2 * flight_s / 2 - velocity_m_s[2])
    flying = np.concatenate([middle_m, velocity_m_s, start[SPIN]])
    bounced = np.concatenate([landing_m, rising_m_s, start[SPIN]])
    events = (
        *earlier,
        replace(hit, state=flying, state_s=landing_s - flight_s / 2),
        Event(EventType.BOUNCE, landing_s, hit.end, bounced, landing_s),
    )
    stop_s = float(after.t_s[-1])
    return replace(fit.hypothesis, events=events, stop_s=stop_s, last_phase=Phase.LANDED)
