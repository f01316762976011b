"""Pose and focal length from known points, and the choice of which end is which."""

from itertools import chain, product

import cv2
import numpy as np

from tt3d.calibration.fit.view import (
    AZIMUTH,
    ELEVATION,
    LOG_DISTANCE,
    LOG_SCALE,
    Correspondences,
    View,
    fit,
)
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court

# The paper starts from 1500 px in a picture 1280 px wide; the other start is for phones.
START_FOCAL_SIDES = (1.17, 0.5)
POINT_FOCAL_SIDES = (0.5, 1.17, 3.0)
# Posts stand a few centimetres from where the rules put them, and a crop shears the picture.
MOST_MISS_SDS = 8
# From a phone beside the net to the top of an arena, in lengths of the court.
DISTANCE_LENGTHS = (0.4, 25.0)
FOCAL_SIDES = (0.25, 12.0)
LOWEST_ELEVATION_RAD = np.radians(1.0)
MOST_ROLL_RAD = np.radians(25)
# Cameras that are nearer than this to the long axis count as standing behind an end.
END_ON_RAD = np.radians(12)


def views_from_corners(
    corners_px: Floats, court: Court, w: int, h: int, sd_px: float
) -> list[View]:
    """The plausible views of four corners (4, 2) in any order, the likeliest first.

    Either pair of opposite sides could be the long one, so both are tried.
    """
    around = corners_px - corners_px.mean(axis=0)
    # Anticlockwise from above is anticlockwise in the picture, whose v points down.
    ordered = corners_px[np.argsort(-np.arctan2(around[:, 1], around[:, 0]))]
    ranked = []
    for corners in (ordered, np.roll(ordered, 1, axis=0)):
        correspondences = Correspondences.of_points(court.corners_m, corners, sd_px)
        focals = [sides * max(w, h) for sides in START_FOCAL_SIDES]
        poses = (_poses(court.corners_m, corners, f, w, h, cv2.SOLVEPNP_IPPE) for f in focals)
        if views := list(chain.from_iterable(poses)):
            start = min(views, key=lambda view: _cost(view, correspondences))
            view = fit(start, correspondences, np.inf, 8)
            ranked.append((_cost(view, correspondences), view))
    ranked.sort(key=lambda pair: pair[0])
    return [view for _, view in ranked if is_plausible(view, court)]


def views_from_points(
    points_m: Floats, uv_px: Floats, court: Court, w: int, h: int, sd_px: float
) -> list[View]:
    """The likeliest plausible view, if any, of four or more points (n, 3) at pixels (n, 2).

    Left and right may have been named from either end, so the mirror image is tried too.
    """
    ranked = []
    for named_m, sides in product((points_m, points_m * [-1, 1, 1]), POINT_FOCAL_SIDES):
        correspondences = Correspondences.of_points(named_m, uv_px, sd_px)
        for start in _poses(named_m, uv_px, sides * max(w, h), w, h, cv2.SOLVEPNP_SQPNP):
            view = fit(start, correspondences, np.inf, 12)
            misses_px = np.abs(correspondences.misses_px(view))
            if is_plausible(view, court) and misses_px.max() < MOST_MISS_SDS * sd_px:
                ranked.append((_cost(view, correspondences), view))
    return [min(ranked, key=lambda pair: pair[0])[1]] if ranked else []


def _poses(points_m: Floats, uv_px: Floats, f: float, w: int, h: int, method: int) -> list[View]:
    """PnP at one focal length. A plane has two solutions, of which one is often upside down."""
    lens = np.array([[f, 0, w / 2], [0, f, h / 2], [0, 0, 1]])
    try:
        _, rvecs, tvecs, _ = cv2.solvePnPGeneric(
            points_m, uv_px.astype(float), lens, np.zeros(4), flags=method
        )
    except cv2.error:  # Pixels that coincide.
        return []
    poses = np.array([rvecs, tvecs], float).reshape(2, -1, 3)
    cameras = [Camera(rvec, tvec, f, w, h) for rvec, tvec in zip(*poses, strict=True)]
    return [
        View.of(camera)
        for camera in cameras
        if np.isfinite(camera.rvec).all() and camera.tvec[2] > 0 and _is_upright(camera)
    ]


def _is_upright(camera: Camera) -> bool:
    # Straight above the court, a camera may face any way.
    return bool(camera.rotation[1, 2] < np.sin(MOST_ROLL_RAD) / 2)


def _cost(view: View, correspondences: Correspondences) -> float:
    return float(
        correspondences.weights @ correspondences.misses_px(view) ** 2
        + np.sum(view.oddness()[0] ** 2)
    )


def is_plausible(view: View, court: Court) -> bool:
    """Whether a real camera could stand there: upright, above the court and facing all of it."""
    values, camera = view.values, view.camera
    lengths = np.exp(values[LOG_DISTANCE]) / court.length_m
    return bool(
        DISTANCE_LENGTHS[0] < lengths < DISTANCE_LENGTHS[1]
        and FOCAL_SIDES[0] < np.exp(values[LOG_DISTANCE] + values[LOG_SCALE]) < FOCAL_SIDES[1]
        and np.sin(values[ELEVATION]) > LOWEST_ELEVATION_RAD
        and _is_upright(camera)
        and abs(camera.rotation[0, 2]) < np.sin(MOST_ROLL_RAD)
        and camera.to_camera(court.corners_m)[:, 2].min() > 0
    )


def is_turned(view: View) -> bool:
    """Whether the world must be turned half a turn to follow the rule for its ends.

    Broadcasts keep their cameras on one side of the long axis, so that the players do not swap
    sides on screen. That side is +X. A camera behind an end is on neither side, and gets -Y.
    """
    return bool(np.cos(view.values[AZIMUTH] + END_ON_RAD) < 0)
