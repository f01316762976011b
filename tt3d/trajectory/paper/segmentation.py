"""Cutting a track into parabolas, and telling whether a racket or the table joins them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack

# The paper's lambda: what a further segment costs, in pixels of a picture 1280 wide.
SEGMENT_COST_PX = 14.0
# What a radian between a streak and the curve's direction costs.
_BLUR_COST_PX = 4.0
# Two observations make a straight segment; returns often leave no more after a bounce.
_FEWEST_ROWS = 2
# No flight lasts longer, which keeps the cost linear in the track's length.
_LONGEST_S = 2.0

# A joint is looked for at so many moments, from half a frame before its gap to half a frame after.
_MOMENTS = 161
# A bounce may seem off the surface by this share of its width.
_SLACK = 0.15
# A camera that looks along the table within this sine cannot tell its length from height.
_END_ON = 0.35
# A kick under this share of the next one's is no bounce.
_SLIGHT = 0.4


@dataclass(frozen=True, eq=False)
class Segment:
    """Rows `first` to `stop` of a track, and the polynomials through them."""

    first: int
    stop: int
    origin_s: float
    coefficients: Floats
    """(degree + 1, 2), of u and v in the time since `origin_s`, lowest power first."""

    def at(self, t_s: Floats | float, derivative: int = 0) -> Floats:
        """(..., 2), the position in pixels, or its rate."""
        coefficients = polynomial.polyder(self.coefficients, derivative)
        return polynomial.polyval(np.asarray(t_s) - self.origin_s, coefficients).T


def fit_segment(track: BallTrack, first: int, stop: int) -> tuple[Segment, float]:
    """Fits a segment, and gives its share of the paper's cost J: the misses and the blur term."""
    part = track[first:stop]
    origin_s, degree = float(part.t_s[0]), min(2, len(part) - 1)
    coefficients = polynomial.polyfit(part.t_s - origin_s, part.uv_px, degree)
    segment = Segment(first, stop, origin_s, coefficients)
    du, dv = segment.at(part.t_s, derivative=1).T
    turn_rad = (part.blur_rad - np.arctan2(dv, du) + np.pi / 2) % np.pi - np.pi / 2
    misses_px = np.abs(segment.at(part.t_s) - part.uv_px).sum()
    return segment, float(misses_px + _BLUR_COST_PX * np.nansum(np.abs(turn_rad)))


def segment_track(track: BallTrack, segment_cost_px: float = SEGMENT_COST_PX) -> list[Segment]:
    """Finds the cheapest cutting of a track whose every row was seen."""
    best: list[tuple[float, list[Segment]]] = [(0.0, []), (np.inf, [])]
    for stop in range(_FEWEST_ROWS, len(track) + 1):
        latest = stop - _FEWEST_ROWS
        earliest = int(np.searchsorted(track.t_s, track.t_s[stop - 1] - _LONGEST_S))
        options = []
        for first in range(max(min(earliest, latest - 1), 0), latest + 1):
            segment, cost = fit_segment(track, first, stop)
            options.append((best[first][0] + cost + segment_cost_px, segment))
        cost, segment = min(options, key=lambda option: option[0])
        best.append((cost, [*best[segment.first][1], segment]))
    return best[-1][1]


def best_splits(track: BallTrack) -> list[list[Segment]]:
    """Gives every cutting into just two segments, the cheapest first."""
    splits = [
        (fit_segment(track, 0, row), fit_segment(track, row, len(track)))
        for row in range(_FEWEST_ROWS, len(track) - _FEWEST_ROWS + 1)
    ]
    splits.sort(key=lambda pair: pair[0][1] + pair[1][1])
    return [[before[0], after[0]] for before, after in splits]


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
    """Finds the bounces and hits between segments. A turn back along the table is a hit."""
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
