"""Finds a tennis court in one picture from its white lines.

Two lines of each direction, named as two of the court's, give a homography. Every naming is tried,
and the best is the one that puts the court's other lines on white too.
"""

from collections.abc import Iterator
from itertools import combinations, product

import cv2
import numpy as np

from tt3d.calibration.fit.markings import Markings, markings_of
from tt3d.calibration.fit.pose import is_plausible, views_from_corners
from tt3d.calibration.fit.refinement import Fit, snap
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import Court

# Lines are sought in a copy of this size, in which none is wider than the kernel.
WORKING_PX = 640
_KERNEL = np.ones((7, 7), np.uint8)
LEAST_CONTRAST = 14
# Crowds and lettering are white over more of their area than this.
MOST_WHITE_SHARE = 0.3
SHORTEST_PX = 45
SAME_LINE_PX = 4.0
LINES_A_DIRECTION = 8
LEVEL_RAD = np.radians(20)
SMALLEST_AREA_SHARE = 0.06
LEAST_ON_WHITE = 0.5
REACH_SIDES = 0.008
TRIES = 3


def tennis_markings(court: Court) -> Markings:
    """The stripes of a court. Its net rises towards the posts, so only the middle is used."""
    return markings_of(court, outline_m=0.05, inner_m=0.05, tape_m=0.05, level_net_m=2.0)


def find_courts(bgr: Image, markings: Markings) -> Iterator[Fit]:
    """The best fit to the court's lines, if the picture has such a pattern."""
    court = markings.court
    (h, w), scale = bgr.shape[:2], WORKING_PX / max(bgr.shape)
    white = _thin_white(cv2.resize(bgr, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
    fits: list[Fit] = []
    for corners_px in _likely_corners(white, markings):
        for view in views_from_corners((corners_px + 0.5) / scale - 0.5, court, w, h, 2 / scale)[
            :1
        ]:
            fits.append(snap(bgr, view, markings, round(REACH_SIDES * max(w, h)) + 2))
        if fits and fits[-1].is_sure:
            break
    plausible = [one for one in fits if is_plausible(one.view, court)]
    if plausible and (best := max(plausible, key=lambda one: one.merit)).is_whole:
        yield best


def _thin_white(bgr: Image) -> Image:
    """1 where a thin line is brighter than its surroundings in every colour."""
    blue, green, red = cv2.split(bgr)
    raised = cv2.morphologyEx(cv2.min(cv2.min(blue, green), red), cv2.MORPH_TOPHAT, _KERNEL)
    white = (raised > LEAST_CONTRAST).astype(np.uint8)
    return white * (cv2.blur(white * np.uint8(255), (21, 21)) < MOST_WHITE_SHARE * 255)


def _lines(white: Image) -> tuple[Floats, Floats]:
    """The longest level lines from the top down, and the other ones from the left: each (n, 3)."""
    found = cv2.HoughLinesP(white, 1, np.pi / 360, SHORTEST_PX, None, SHORTEST_PX, 12)
    runs = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    level: list[Floats] = []
    steep: list[Floats] = []
    for run in sorted(runs, key=lambda run: -float(np.linalg.norm(run[1] - run[0]))):
        ends = np.column_stack([run, np.ones(2)])
        line = np.cross(*ends)
        line /= np.linalg.norm(line[:2])
        kept = level if abs(line[0]) < np.sin(LEVEL_RAD) else steep
        if len(kept) < LINES_A_DIRECTION and all(
            np.abs(ends @ one).max() > SAME_LINE_PX for one in kept
        ):
            kept.append(line)
    h, w = white.shape
    level.sort(key=lambda line: -(line[0] * w / 2 + line[2]) / line[1])
    steep.sort(key=lambda line: -(line[1] * h * 0.6 + line[2]) / line[0])
    return np.reshape(level, (-1, 3)), np.reshape(steep, (-1, 3))


def _likely_corners(white: Image, markings: Markings) -> list[Floats]:
    """The court's corners (4, 2) under the namings that put most of its lines on white."""
    maps = _square_maps(*_lines(white))
    near_white = cv2.dilate(white, np.ones((3, 3), np.uint8))
    points_m = markings.points_m[:-1, 2::5, :2].reshape(-1, 2)
    scored: list[tuple[float, Floats]] = []
    for naming in _namings(markings) if len(maps) else []:
        corners_px = _mapped(maps @ naming, markings.court.corners_m[:, :2])
        diagonals = corners_px[:, 2:] - corners_px[:, :2]
        areas = np.abs(np.linalg.det(np.nan_to_num(diagonals))) / 2 / white.size
        sized = np.flatnonzero((areas > SMALLEST_AREA_SHARE) & (areas < 1.5))
        if len(sized):
            uv_px = np.nan_to_num(_mapped(maps[sized] @ naming, points_m), nan=-9).astype(
                np.float32
            )
            shares = cv2.remap(near_white, uv_px[..., 0], uv_px[..., 1], cv2.INTER_NEAREST).mean(1)
            scored.append((shares.max(), corners_px[sized[shares.argmax()]]))
    scored.sort(key=lambda pair: -pair[0])
    return [corners for share, corners in scored[:TRIES] if share > LEAST_ON_WHITE]


def _square_maps(level: Floats, steep: Floats) -> Floats:
    """(k, 3, 3): from the unit square to the picture, for each two lines of each direction."""
    sides = np.reshape(list(product(combinations(level, 2), combinations(steep, 2))), (-1, 4, 3))
    top, bottom, left, right = sides.transpose(1, 0, 2)
    basis = np.stack([np.cross(top, right), np.cross(bottom, left), np.cross(top, left)], axis=-1)
    is_sound = np.abs(np.linalg.det(basis)) > 1e-6
    basis, last = basis[is_sound], np.cross(bottom, right)[is_sound]
    # Scaled so that the three corners add up to the fourth, as the square's own do.
    basis = basis * np.linalg.solve(basis, last[..., None]).transpose(0, 2, 1)
    maps = basis @ np.array([[1, 0, 0], [0, 1, 0], [1, 1, -1]])
    return maps * np.sign(maps[:, 2:, 2:])


def _namings(markings: Markings) -> list[Floats]:
    """Maps (3, 3) from the court to the unit square, one for each choice of its four sides."""
    middles_m = markings.ends_m[:-1].mean(axis=1).round(3)
    is_lengthwise = markings.is_lengthwise[:-1]
    xs, ys = np.unique(middles_m[is_lengthwise, 0]), np.unique(middles_m[~is_lengthwise, 1])
    from_end = [
        np.array([[0.5 / x, 0, 0.5], [0, 1 / (far - near), -near / (far - near)], [0, 0, 1]])
        for x in xs[xs > 0]
        for near, far in combinations(ys, 2)
    ]
    return from_end + [naming[[1, 0, 2]] for naming in from_end]


def _mapped(maps: Floats, points: Floats) -> Floats:
    """Points (n, 2) under each map (k, 3, 3): (k, n, 2), NaN beyond the horizon."""
    seen = np.column_stack([points, np.ones(len(points))]) @ maps.transpose(0, 2, 1)
    return seen[..., :2] / np.where(seen[..., 2:] > 1e-9, seen[..., 2:], np.nan)
