"""The paper's steps in order: segments, joints, one fit for each bounce, and the strokes."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.rally import Bounce, Stroke
from tt3d.domain.sport import TABLE_TENNIS, Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import POSITION, SPIN, STATE_SIZE, advance
from tt3d.physics.impacts import rebound
from tt3d.physics.profiles import paper_model
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.observations import PICTURE_PX, Observations
from tt3d.trajectory.paper.segmentation import Joint, best_splits, find_joints, segment_track
from tt3d.trajectory.strokes.kinds import name_strokes
from tt3d.trajectory.strokes.measuring import with_heights, with_hit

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

# Six unknowns need three observations.
_FEWEST_OBSERVATIONS = 3
_PATH_SAMPLES = 24


@cache
def _physics(sport: Sport) -> tuple[ca.Function, ca.Function]:
    model, state, duration = paper_model(sport), ca.SX.sym("x", STATE_SIZE), ca.SX.sym("t")
    return (
        ca.Function("flight", [state, duration], [advance(state, duration, model)]),
        ca.Function("bounce", [state], [rebound(state, model)]),
    )


def states_around(before: ca.SX | Floats, since_s: Floats, sport: Sport) -> ca.SX:
    """Gives the states (9, n) at rising times from a bounce, from the state (9,) just before it."""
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
    """Finds the state (9,) just before a bounce, or None if IPOPT finds none."""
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


@dataclass(frozen=True, eq=False)
class _Span:
    """One bounce with the flights on either side of it."""

    start_s: float
    bounce_s: float
    stop_s: float
    before: Floats

    def states(self, t_s: Floats, sport: Sport) -> Floats:
        return states_around(self.before, t_s - self.bounce_s, sport).full().T


def _steadied(track: BallTrack, cameras: CameraTrack) -> tuple[BallTrack, Camera]:
    """The seen rows as one fixed pinhole camera would show them, and that camera."""
    seen = track[track.seen]
    camera = cameras.at(float(np.median(seen.t_s)))
    scale = PICTURE_PX / max(camera.w, camera.h)
    camera = replace(camera.resized(round(camera.w * scale), round(camera.h * scale)), k1=0.0)
    rays = cameras.sampled(seen.t_s).rays(seen.uv_px)
    return replace(seen, uv_px=camera.project(camera.position_m + rays)), camera


def _joints(track: BallTrack, camera: Camera, sport: Sport) -> list[Joint]:
    joints = find_joints(segment_track(track), track.t_s, camera, sport)
    if any(joint.is_bounce for joint in joints):
        return joints
    # A bounce near the track's end may not pay for its segment, but the method needs one.
    for segments in best_splits(track):
        joints = find_joints(segments, track.t_s, camera, sport)
        if joints and joints[0].is_bounce:
            return joints
    return []


def _spans(
    joints: list[Joint], t_s: Floats, observations: Observations, sport: Sport
) -> list[_Span]:
    edges_s = [float(t_s[0]), *(joint.t_s for joint in joints), float(t_s[-1])]
    spans = []
    for start_s, joint, stop_s in zip(edges_s, joints, edges_s[2:], strict=False):
        seen = observations.between(start_s, stop_s)
        if joint.is_bounce and len(seen) >= _FEWEST_OBSERVATIONS:
            before = fit_bounce(joint.point_m, joint.t_s, seen, sport)
            spans += [] if before is None else [_Span(start_s, joint.t_s, stop_s, before)]
    return spans


def _stroke(spans: list[_Span], sport: Sport) -> Stroke:
    first, last = spans[0], spans[-1]
    stroke = Stroke(
        hit_s=first.start_s,
        end=-1 if first.before[4] > 0 else 1,
        bounces=tuple(Bounce(span.bounce_s, *span.before[:2].tolist()) for span in spans),
        outcome="in",
        is_serve=len(spans) > 1,
    )
    path = last.states(np.linspace(last.start_s, last.bounce_s, _PATH_SAMPLES), sport)
    stroke = with_heights(stroke, path[:, POSITION], sport)
    return with_hit(stroke, first.states(np.array([first.start_s]), sport)[0], None, sport)


def lift_as_paper(track: BallTrack, cameras: CameraTrack, sport: Sport) -> Lifted:
    """Fits the flights on either side of each bounce. The method gives no uncertainty."""
    steady, camera = _steadied(track, cameras)
    joints = _joints(steady, camera, sport)
    spans = _spans(joints, steady.t_s, Observations.of(track, cameras), sport)
    lifted = Lifted.unknown(len(track))
    for span in spans:
        rows = np.flatnonzero((track.t_s >= span.start_s) & (track.t_s <= span.stop_s))
        states = span.states(track.t_s[rows], sport)
        lifted.ball_m[rows], lifted.spin_rad_s[rows] = states[:, POSITION], states[:, SPIN]
    hits_s = [joint.t_s for joint in joints if joint.is_hit]
    by_stroke = groupby(
        spans, lambda span: (np.searchsorted(hits_s, span.bounce_s), span.before[4] > 0)
    )
    strokes = [_stroke(list(group), sport) for _, group in by_stroke]
    return replace(lifted, strokes=name_strokes(strokes, sport))
