"""What a point's own ball says of it: whether it was served, and how well its ending was seen.

Nothing is decided here. `tt3d.match` adds the order of service and the scoreboard.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import expit

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Evidence, Rally, Stroke
from tt3d.domain.skeleton import HIPS
from tt3d.domain.sport import Court, Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import POSITION
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import Phase
from tt3d.trajectory.rallies.grouping import is_served_hard, was_tossed
from tt3d.trajectory.rallies.searching import Point
from tt3d.trajectory.visibility import cover_of

# The weights are log odds for a served point. They are assumed from the rules and from how people
# pass a ball, and were checked on one club match.
_USUALLY = 1.0
# The rules ask for a toss, from a ball at rest on the palm.
_TOSSED, _STILL = 3.0, 1.0
# They also ask for a hit behind the end line. A pass is often played from over the table, or from
# wherever the ball was picked up. These are shares of the court's length behind the end line.
_STANCES, _BY_STANCE = [-0.12, -0.02, 0.02, 0.25, 0.45], [-2.0, -0.5, 0.3, 0.3, -1.5]
# A serve is kept low, and a pass is made easy to catch: the peak, in heights of the net.
_PEAKS, _BY_PEAK = [2.2, 3.0, 4.0], [0.3, -0.7, -2.5]
# A first stroke that is no serve opens a pass or a knock-up, unless the serve was hidden.
_NOT_SERVED = -2.0
# Flights that hardly beat the search's background, in log odds, may be strays or a dead ball.
_SUPPORTS, _BY_SUPPORT = [0.0, 20.0], [-1.5, 0.0]
# A return that lands shows an opponent who was ready. A pass is caught or stopped, which leaves
# the ball slower than this share of the court's length a second.
_RETURNED, _CAUGHT, _CAUGHT_LENGTHS_S = 2.0, -2.5, 1.2
# Nobody attacks a pass, so a return this fast shows a point even if it misses.
_ATTACKED_LENGTHS_S = 3.0
# A soft ball with no toss in view and no return is more often a pass than a serve that wins.
_UNANSWERED = -2.5
# The ball rests if it stays this close for so long, within the second before its toss.
_RESTING_M, _RESTING_S, _BEFORE_TOSS_S, _PALM_M = 0.06, 0.25, 1.0, 0.6
# A hit counts as seen if the ball was within this time of it.
_SEEN_S = 0.12

# A ball can be returned for so long after it lands, and while it is this far above the floor.
_RETURN_S, _LOWEST_RETURN_M = 0.9, 0.3
# The chance that a ball is returned if it is lost in reach: behind the player or out of the
# picture, and in plain view, where the return would mostly have been seen.
_RETURNED_HIDDEN, _RETURNED_IN_VIEW = 0.6, 0.15
# A good return flies along one of these lanes, in shares of the court's width and length.
_LANES, _ALONG_A_LANE = np.array([-0.33, 0.0, 0.33]), np.linspace(-0.4, 0.4, 5)


def gather_evidence(
    point: Point, strokes: Sequence[Stroke], track: BallTrack, cameras: CameraTrack, sport: Sport
) -> Evidence:
    """Reports what was observed of a point. Its strokes, track and cameras are in real time."""
    scales = point.time_map.between(*point.span_s).scales
    measured_scale, log_sd = map(float, point.measured) if point.measured else (None, None)
    last, fit = strokes[-1], point.fits[-1]
    end_s = last.landing.t_s if last.landing else fit.stop_s
    frames, seen = (
        np.count_nonzero((t_s >= last.hit_s) & (t_s <= end_s)) for t_s in (track.t_s, fit.on_path_s)
    )
    seen_of_it = Evidence(
        serve_chance=_serve_chance(point.fits, strokes, track, cameras, sport),
        ending_seen_share=min(int(seen) / max(int(frames), 1), 1.0),
        hidden_return_chance=0.0,
        missed_ball_sightings=_missed_ball_sightings(last, fit, sport),
        fastest_time_scale=min(scales) if len(set(scales)) > 1 else None,
        measured_time_scale=measured_scale,
        time_scale_log_sd=log_sd,
    )
    lost = _lost_in_reach(last, fit, sport)
    return _with_hidden_return(seen_of_it, *lost, cameras, sport.court) if lost else seen_of_it


def with_outlines(rally: Rally, sport: Sport) -> Rally:
    """Judges again whether a return was hidden, now that the rally has its skeletons.

    It stays as it was unless someone is known at each end when the ball is lost.
    """
    rows = np.flatnonzero(np.isfinite(rally.ball_m[:, 0]))[-2:]
    if not rally.evidence.hidden_return_chance or len(rows) < 2:
        return rally
    seen = [one for one in rally.players if np.isfinite(one.joints_m[rows[1], HIPS]).all()]
    if {one.end for one in seen} != {-1, 1}:
        return rally
    (before_s, lost_s), (before_m, lost_m) = rally.frames_s[rows], rally.ball_m[rows]
    ahead_s = _SEEN_S * rally.time_scale * np.linspace(-1, 1, 9)
    path_m = lost_m + np.outer(ahead_s, (lost_m - before_m) / (lost_s - before_s))
    skeletons_m = np.array([one.joints_m[rows[1]] for one in seen])
    lost = path_m, lost_s + ahead_s, rally.cameras, sport.court, skeletons_m
    return replace(rally, evidence=_with_hidden_return(rally.evidence, *lost))


def _serve_chance(
    fits: list[Fit], strokes: Sequence[Stroke], track: BallTrack, cameras: CameraTrack, sport: Sport
) -> float:
    fit, first, court = fits[0], strokes[0], sport.court
    odds = _USUALLY
    if was_tossed(fit):
        odds += _TOSSED + _STILL * _rested(fit, track, cameras)
    if first.is_serve and first.hit_m and np.any(np.abs(fit.on_path_s - first.hit_s) < _SEEN_S):
        behind = first.end * first.hit_m[1] / court.length_m - 0.5
        odds += float(np.interp(behind, _STANCES, _BY_STANCE))
    if not first.is_serve:
        odds += _NOT_SERVED
    if sport.serve_bounces > 1 and first.is_serve and len(first.bounces) > 1:
        path_m = fit.arcs.motion(np.linspace(first.bounces[0].t_s, first.bounces[1].t_s))
        odds += float(np.interp(path_m[:, 2].max() / court.net_height_m, _PEAKS, _BY_PEAK))
    slowest_m_s = _CAUGHT_LENGTHS_S * court.length_m
    played = [stroke for stroke in strokes[1:] if (stroke.speed_m_s or np.inf) > slowest_m_s]
    attacked_m_s = _ATTACKED_LENGTHS_S * court.length_m
    if any(stroke.landing or (stroke.speed_m_s or 0) > attacked_m_s for stroke in played):
        odds += _RETURNED
    elif len(played) < len(strokes) - 1:
        odds += _CAUGHT
    elif len(strokes) == 1 and first.landing and not was_tossed(fit):
        odds += 0.0 if is_served_hard(fit, sport) else _UNANSWERED
    odds += float(np.interp(sum(one.hypothesis.evidence for one in fits), _SUPPORTS, _BY_SUPPORT))
    return float(expit(odds))


def _rested(fit: Fit, track: BallTrack, cameras: CameraTrack) -> bool:
    """Whether the ball was seen at rest, near where its toss began."""
    toss_s, camera = fit.arcs.start_s[0], cameras.at(fit.arcs.start_s[0])
    start_m = fit.arcs.unknowns[0, POSITION]
    before = track[track.seen & (track.t_s > toss_s - _BEFORE_TOSS_S) & (track.t_s < toss_s)]
    places_m = (before.uv_px - camera.project(start_m)) * camera.to_camera(start_m)[2] / camera.f
    is_near = np.linalg.norm(places_m, axis=1) < _PALM_M
    t_s, places_m = before.t_s[is_near], places_m[is_near]
    is_same = np.linalg.norm(places_m[:, None] - places_m, axis=2) < _RESTING_M
    return bool(np.any(is_same & (t_s[:, None] - t_s > _RESTING_S)))


def _lost_in_reach(last: Stroke, fit: Fit, sport: Sport) -> tuple[Floats, Floats] | None:
    """Where (n, 3) and when (n,) the ball went on unseen, unless nobody could return it by then."""
    if last.landing is None or fit.hypothesis.last_phase != Phase.LANDED:
        return None
    lost_s = max(fit.on_path_s.max(initial=0.0), last.landing.t_s)
    t_s = lost_s + np.array([0.0, _SEEN_S / 2, _SEEN_S])
    path_m = fit.arcs.motion(t_s)[:, POSITION]
    is_too_low = path_m[0, 2] < _LOWEST_RETURN_M - sport.court.height_m
    return None if is_too_low or lost_s > last.landing.t_s + _RETURN_S else (path_m, t_s)


def _with_hidden_return(
    evidence: Evidence,
    path_m: Floats,
    t_s: Floats,
    cameras: CameraTrack,
    court: Court,
    skeletons_m: Floats | None = None,
) -> Evidence:
    """For a ball that was lost on this path (n, 3) at these times (n,)."""
    hidden = cover_of(path_m, t_s, cameras, court, skeletons_m).max()
    lanes = product(_LANES * court.width_m, _ALONG_A_LANE * court.length_m, [court.net_height_m])
    lanes_m = np.array(list(lanes))
    covers = cover_of(lanes_m, np.full(len(lanes_m), t_s[-1]), cameras, court, skeletons_m)
    return replace(
        evidence,
        hidden_return_chance=float(
            np.interp(hidden, (0, 1), (_RETURNED_IN_VIEW, _RETURNED_HIDDEN))
        ),
        return_cover=float(covers.reshape(len(_LANES), -1).mean(axis=1).max()),
    )


def _missed_ball_sightings(last: Stroke, fit: Fit, sport: Sport) -> int | None:
    if last.outcome != "out":
        return None
    _, y_m, z_m = fit.arcs.motion(fit.on_path_s[fit.on_path_s > last.hit_s])[:, POSITION].T
    return int(np.count_nonzero((-last.end * y_m > sport.court.length_m / 2) | (z_m < 0)))
