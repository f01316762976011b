"""The paper's steps in order: segments, joints, one fit for each bounce, and the strokes."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.rally import Bounce, Stroke
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import POSITION, SPIN
from tt3d.trajectory.kinds import name_strokes
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.observations import PICTURE_PX, Observations
from tt3d.trajectory.paper.bounce_fit import fit_bounce, states_around
from tt3d.trajectory.paper.joints import Joint, find_joints
from tt3d.trajectory.paper.segmentation import best_splits, segment_track
from tt3d.trajectory.strokes import with_heights, with_hit

# Six unknowns need three observations.
_FEWEST_OBSERVATIONS = 3
_PATH_SAMPLES = 24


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
    """The flights on either side of each bounce. The method gives no uncertainty."""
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
