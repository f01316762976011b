"""Where consecutive segments meet, and whether a racket or the table made each joint."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Sport
from tt3d.trajectory.paper.segmentation import Segment

# A joint is looked for at so many moments, from half a frame before its gap to half a frame after.
_MOMENTS = 161
# A bounce may seem off the surface by this share of its width.
_SLACK = 0.15
# A camera that looks along the table within this sine cannot tell its length from height.
_END_ON = 0.35
# A kick under this share of the next one's is no bounce.
_SLIGHT = 0.4


@dataclass(frozen=True, eq=False)
class Joint:
    """A sudden change in the ball's motion."""

    t_s: float
    point_m: Floats
    """(3,), where its ray meets the plane one ball's radius above the surface."""
    kick_px_s: float
    """The size of the change in velocity."""
    is_bounce: bool
    is_hit: bool


def _travel(segment: Segment, t_s: Floats, camera: Camera) -> float:
    """How far a segment runs along the table, as seen in the upright plane of the centre line."""
    rays = camera.rays(segment.at(t_s[[segment.first, segment.stop - 1]]))
    return float(np.diff(-camera.position_m[0] * rays[:, 1] / rays[:, 0])[0])


def _join(before: Segment, after: Segment, t_s: Floats, camera: Camera, sport: Sport) -> Joint:
    last_s, next_s = t_s[after.first - 1], t_s[after.first]
    slack_s = np.diff(t_s).min() / 2
    moments = np.linspace(last_s - slack_s, next_s + slack_s, _MOMENTS)
    moment = float(moments[np.linalg.norm(before.at(moments) - after.at(moments), axis=1).argmin()])
    uv_px = (before.at(moment) + after.at(moment)) / 2
    point_m, court = camera.on_plane(uv_px, sport.ball_radius_m), sport.court
    reach_m = np.array([court.width_m, court.length_m]) / 2 + _SLACK * court.width_m
    up_px = np.diff(camera.project(np.array([[0.0, 0, 0], [0, 0, 0.1]])), axis=0)[0]
    is_kicked_up = (after.at(moment, 1) - before.at(moment, 1)) @ up_px > 0
    could_bounce = bool(is_kicked_up and np.all(np.abs(point_m[:2]) < reach_m))
    kick_px_s = float(np.linalg.norm(after.at(moment, 1) - before.at(moment, 1)))
    if _is_end_on(camera):
        return Joint(moment, point_m, kick_px_s, could_bounce, is_hit=not could_bounce)
    turns_back = _travel(before, t_s, camera) * _travel(after, t_s, camera) < 0
    return Joint(moment, point_m, kick_px_s, could_bounce and not turns_back, turns_back)


def _is_end_on(camera: Camera) -> bool:
    return bool(abs(camera.position_m[0]) < _END_ON * np.linalg.norm(camera.position_m[:2]))


def find_joints(segments: list[Segment], t_s: Floats, camera: Camera, sport: Sport) -> list[Joint]:
    """The bounces and hits between segments. A turn back along the table is a hit."""
    joints = [_join(before, after, t_s, camera, sport) for before, after in pairwise(segments)]
    kept: list[Joint] = []
    for joint, is_last in zip(joints, np.arange(len(joints)) == len(joints) - 1, strict=True):
        last = kept[-1] if kept and kept[-1].is_bounce else None
        if last and joint.is_bounce and last.point_m[1] * joint.point_m[1] > 0:
            # Two on one half: the near player's hit seen from behind, or one is a needless cut.
            if is_last or last.kick_px_s < _SLIGHT * joint.kick_px_s:
                kept[-1] = max(last, joint, key=lambda one: one.kick_px_s)
            else:
                kept.append(replace(joint, is_bounce=False, is_hit=True))
        elif joint.is_bounce or (joint.is_hit and (last or not _is_end_on(camera))):
            kept.append(joint)
    return kept
