"""Views that fit the whole contour of a mask, which need not show four clean edges."""

from itertools import product

import cv2
import numpy as np

from tt3d.calibration.fit.view import (
    AZIMUTH,
    ELEVATION,
    LOG_DISTANCE,
    LOG_SCALE,
    SIZE,
    Correspondences,
    U,
    V,
    View,
    fit,
)
from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.sport import Court

CONTOUR_POINTS = 100
# How far a mask's edge strays, and how far short of a sharp corner it stops, as shares of its size.
MASK_SD_SHARE = 0.006
CORNER_SD_SHARE = 0.05
# Neighbouring points of a contour stray together: a side is worth about this many measurements.
MEASUREMENTS_A_SIDE = 2
# Where cameras are tried when the mask gives no corners.
AZIMUTHS_RAD = np.radians(np.arange(-90, 90, 7.5))
DISTANCES_LENGTHS = (0.8, 1.5, 3.0, 7.0)
DISTINCT_RAD = np.radians(20)
NEAR_BORDER_SIDES = 0.015
_BORDER_PX = 4
_OVERLAP_PX = 200


def extent_px(outline_px: Floats) -> float:
    """The diagonal of the box round the points."""
    return float(np.linalg.norm(np.ptp(outline_px, axis=0)))


def convex_hull(outline_px: Floats) -> Floats:
    """(m, 2)"""
    return cv2.convexHull(outline_px.astype(np.float32)).reshape(-1, 2).astype(float)


def is_on_border(points_px: Floats, w: int, h: int) -> Bools:
    """Which points (n, 2) of a contour lie where the picture ends."""
    return _to_border_px(points_px, w, h) <= _BORDER_PX


def is_near_border(points_px: Floats, w: int, h: int) -> Bools:
    """Which of them may do so, since a mask can stop short of the border."""
    return _to_border_px(points_px, w, h) <= _BORDER_PX + NEAR_BORDER_SIDES * max(w, h)


def _to_border_px(points_px: Floats, w: int, h: int) -> Floats:
    return np.minimum(points_px, np.array([w, h]) - 1 - points_px).min(axis=1)


def views_of_outline(outline_px: Floats, court: Court, w: int, h: int, count: int) -> list[View]:
    """Rough views from `count` different directions that match the contour's shape, best first."""
    values = np.zeros((len(AZIMUTHS_RAD) * len(DISTANCES_LENGTHS), SIZE))
    log_distances = np.log(np.array(DISTANCES_LENGTHS) * court.length_m)
    values[:, [AZIMUTH, LOG_DISTANCE]] = list(product(AZIMUTHS_RAD, log_distances))
    values[:, ELEVATION], values[:, LOG_SCALE] = 0.2, -2
    frame = View(values[0], w, h)
    for _ in range(4):
        _match_size(values, frame.project_each(values, court.corners_m), outline_px, frame.side_px)
    corners_px = frame.project_each(values, court.corners_m)
    points_px, size_px = _thinned(outline_px, w, h)[::2], extent_px(outline_px)
    to_sides = _to_sides(corners_px, points_px)[0].min(axis=-1) / size_px
    to_contour = _to_contour(corners_px, points_px)[0] / size_px
    costs = np.minimum(to_sides, 4 * MASK_SD_SHARE).mean(axis=1) + 0.05 * to_contour.mean(axis=1)
    best: list[Floats] = []
    for one in values[np.argsort(costs)]:
        if all(abs(np.sin(one[AZIMUTH] - other[AZIMUTH])) > np.sin(DISTINCT_RAD) for other in best):
            best.append(one)
    return [View(one, w, h) for one in best[:count]]


def _match_size(values: Floats, corners_px: Floats, outline_px: Floats, side_px: int) -> None:
    """Steps each view towards the contour's width, area and middle."""
    wider = np.ptp(outline_px[:, 0]) / np.ptp(corners_px[..., 0], axis=1)
    larger = _area(outline_px) / _area(corners_px)
    values[:, LOG_SCALE] += np.log(wider)
    values[:, ELEVATION] = np.clip(values[:, ELEVATION] * larger / wider**2, 0.02, 1.4)
    values[:, [U, V]] += (_middle(outline_px) - _middle(corners_px)) / side_px


def _area(shapes: Floats) -> Floats:
    u, v = shapes[..., 0], shapes[..., 1]
    return np.abs(np.sum(u * np.roll(v, 1, axis=-1) - v * np.roll(u, 1, axis=-1), axis=-1)) / 2


def _middle(shapes: Floats) -> Floats:
    return (shapes.min(axis=-2) + shapes.max(axis=-2)) / 2


def _thinned(outline_px: Floats, w: int, h: int) -> Floats:
    """Some of the contour's points, but none where the picture ends: those are not the table's."""
    points_px = outline_px[:: max(1, len(outline_px) // CONTOUR_POINTS)]
    is_inside = ~is_on_border(points_px, w, h)
    return points_px[is_inside] if is_inside.any() else points_px


def _to_sides(corners_px: Floats, points_px: Floats) -> tuple[Floats, Floats]:
    """Distances (..., n, 4) from points to the sides of shapes (..., 4, 2), and how far along."""
    starts = corners_px[..., None, :, :]
    sides, spokes = np.roll(starts, -1, axis=-2) - starts, points_px[:, None] - starts
    shares = np.clip(np.sum(spokes * sides, axis=-1) / (np.sum(sides**2, axis=-1) + 1e-9), 0, 1)
    return np.linalg.norm(spokes - shares[..., None] * sides, axis=-1), shares


def _to_contour(corners_px: Floats, points_px: Floats) -> tuple[Floats, Ints]:
    apart_px = np.linalg.norm(corners_px[..., None, :] - points_px, axis=-1)
    return apart_px.min(axis=-1), apart_px.argmin(axis=-1)


def fit_outline(view: View, outline_px: Floats, court: Court) -> View:
    """Draws the court's sides to the nearest points of the contour."""
    points_px, size_px = _thinned(outline_px, view.w, view.h), extent_px(outline_px)
    for outlier_sds in (4, 3, 2, 1.5, 1):
        corners_px = view.project(court.corners_m)
        sides = _on_sides(corners_px, points_px, court, MASK_SD_SHARE * size_px)
        # Without this the tips of a thin table could slide far beyond its mask.
        tips_px = points_px[_to_contour(corners_px, points_px)[1]]
        tips = Correspondences.of_points(court.corners_m, tips_px, CORNER_SD_SHARE * size_px)
        view = fit(view, sides + tips, outlier_sds * MASK_SD_SHARE * size_px, 2)
    return view


def _on_sides(corners_px: Floats, points_px: Floats, court: Court, sd_px: float) -> Correspondences:
    apart_px, shares = _to_sides(corners_px, points_px)
    side = apart_px.argmin(axis=1)
    share = shares[np.arange(len(side)), side, None]
    points_m = court.corners_m[side] * (1 - share) + court.corners_m[(side + 1) % 4] * share
    normals = (np.roll(corners_px, -1, axis=0) - corners_px)[:, ::-1] * [1, -1]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-9
    weights = np.full(len(side), 4 * MEASUREMENTS_A_SIDE / CONTOUR_POINTS / sd_px**2)
    return Correspondences(points_m, points_px, normals[side], weights)


def overlap(view: View, outline_px: Floats, court: Court) -> float:
    """Intersection over union of a contour and the part of the court that is in the picture.

    Both are widened by the mask's error, which would otherwise be most of a thin table.
    """
    scale = _OVERLAP_PX / extent_px(outline_px)
    areas = np.zeros((2, int(view.h * scale) + 1, int(view.w * scale) + 1), np.uint8)
    for area, shape_px in zip(areas, (outline_px, view.project(court.corners_m)), strict=True):
        path = [np.clip(shape_px * scale, -1e4, 1e4).round().astype(np.int32)]
        cv2.fillPoly(area, path, 1)
        cv2.polylines(area, path, True, 1, round(4 * MASK_SD_SHARE * _OVERLAP_PX))
    return cv2.countNonZero(areas[0] & areas[1]) / max(cv2.countNonZero(areas[0] | areas[1]), 1)
