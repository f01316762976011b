"""Paints simulated tables and people over a picture, for the views that the real sets lack."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.sport import TABLE_TENNIS

COURT = TABLE_TENNIS.court
_X, _Y = COURT.width_m / 2, COURT.length_m / 2
FLOOR_M = -0.76
# Without tables that fill the picture or run out of it, the network takes those for floors.
CLOSE_SHARE = 0.25
CLOSE_WIDTHS = (0.85, 1.5)
_SHIFT = 4
_TOPS_BGR = (
    (150, 80, 30),
    (190, 130, 70),
    (70, 100, 40),
    (55, 50, 50),
    (25, 35, 35),
    (130, 60, 90),
    (120,) * 3,
)


def _facing(azimuth: float, elevation: float, roll: float) -> Floats:
    level = np.cos(elevation)
    forward = -np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    right = np.cross(forward, [0, 0, 1]) / level
    rotation = Rotation.from_matrix([right, np.cross(forward, right), forward])
    return (Rotation.from_rotvec([0, 0, roll]) * rotation).as_rotvec()


def _any_azimuth(rng: Generator) -> float:
    return rng.choice([0, np.pi / 2, *rng.uniform(0, np.pi, 2)]) + rng.normal(0, 0.08)


def random_camera(rng: Generator, w: int, h: int) -> Camera:
    """A view of the whole table from any side, from a phone at its height to the top tier."""
    elevation = np.radians(np.exp(rng.uniform(np.log(3), np.log(42))))
    rvec = _facing(_any_azimuth(rng), elevation, rng.normal(0, 0.03))
    distance_m = np.exp(rng.uniform(np.log(2.0), np.log(16)))
    return _framed(Camera(rvec, np.array([0, 0, distance_m]), 1.0, w, h), rng)


def tripod_camera(rng: Generator, w: int, h: int) -> Camera:
    """The view of a phone that stands in the hall, 0.3 to 1.5 m above the top."""
    distance_m = rng.uniform(2.6, 7)
    elevation = np.arcsin(rng.uniform(0.3, 1.5) / distance_m)
    rvec = _facing(_any_azimuth(rng), elevation, rng.normal(0, 0.03))
    return _framed(Camera(rvec, np.array([0, 0, distance_m]), 1.0, w, h), rng)


def _framed(camera: Camera, rng: Generator) -> Camera:
    """Zoomed and cropped, so that the table has any size and place."""
    size_px, share = np.array([camera.w, camera.h]), rng.uniform(0.4, 0.95) ** 2
    if rng.random() < CLOSE_SHARE / 2:
        share = rng.uniform(*CLOSE_WIDTHS)
    f = share * min(size_px / np.ptp(camera.project(COURT.corners_m), axis=0))
    du, dv = rng.uniform(-1, 1, 2) * [0.45, 0.3] * (1 - share) * size_px
    return replace(camera, f=f, principal_offset_px=(du, dv))


def any_colour(rng: Generator) -> Floats:
    """Mostly a dark one."""
    return rng.uniform(0, 255, 3) * rng.uniform(0.1, 1) ** 2


def top_colour(rng: Generator) -> Floats:
    """That of a table top, under any light."""
    top = np.array(_TOPS_BGR[rng.integers(len(_TOPS_BGR))]) * rng.uniform(0.5, 1.4)
    return top + rng.normal(0, 12, 3) + rng.choice([0, 0, 70]) * rng.random()


def paint_shape(bgr: Image, outline_px: Floats, colour: Floats, opacity: float = 1.0) -> None:
    """Fills a convex outline (n, 2)."""
    if len(outline_px) < 3:
        return
    layer = bgr if opacity == 1 else bgr.copy()
    points = np.round(np.clip(outline_px, -30000, 30000) * 2**_SHIFT).astype(np.int32)
    cv2.fillConvexPoly(layer, points, np.clip(colour, 0, 255).tolist(), cv2.LINE_8, _SHIFT)
    if opacity < 1:
        cv2.addWeighted(layer, opacity, bgr, 1 - opacity, 0, dst=bgr)


def shade(
    bgr: Image, outline_px: Floats, colour: Floats, rng: Generator, opacity: float = 1.0
) -> None:
    """Fills a convex outline (n, 2) with a colour that is unevenly lit and has patches of glare."""
    cells = (rng.integers(3, 9), rng.integers(3, 14), 1)
    glare = rng.exponential(rng.uniform(0, 4), cells) ** 2
    coarse = np.clip(colour * rng.normal(1, 0.08, cells) + glare, 0, 255).astype(np.uint8)
    layer = cv2.addWeighted(cv2.resize(coarse, bgr.shape[1::-1]), opacity, bgr, 1 - opacity, 0)
    inside = np.zeros(bgr.shape[:2], np.uint8)
    paint_shape(inside, outline_px, np.ones(1))
    cv2.copyTo(layer, inside, bgr)


def _box(camera: Camera, xs: Floats, ys: Floats, zs: Floats) -> Floats:
    corners_m = np.array([[x, y, z] for x in xs for y in ys for z in zs])
    return cv2.convexHull(camera.project(corners_m).astype(np.float32)).reshape(-1, 2).astype(float)


def paint_table(bgr: Image, camera: Camera, top: Floats, rng: Generator) -> None:
    """A table whose top has that colour, with its stand, lines and net."""

    def box(centre: tuple[float, float], half: tuple[float, float], *zs: float) -> Floats:
        xs, ys = (np.array([c - r, c + r]) for c, r in zip(centre, half, strict=True))
        return _box(camera, xs, ys, np.array(zs))

    white = top + (255 - top) * rng.uniform(0.3, 1)
    if rng.random() < 0.2:  # Arena tables have lines in the event's colour.
        white = (top + rng.uniform(0, 255, 3)) / 2
    stand = any_colour(rng)
    if rng.random() < 0.5:
        paint_shape(
            bgr, box((0, 0), (_X * 1.3, _Y * 1.2), FLOOR_M), np.zeros(3), rng.uniform(0.1, 0.5)
        )
    if rng.random() < 0.3:
        paint_shape(bgr, box((0, 0), (_X * 0.8, _Y * rng.uniform(0.4, 0.9)), -0.05, FLOOR_M), stand)
    for x in (-0.6, 0.6):
        for y in (-1.1, -0.25, 0.25, 1.1):
            paint_shape(bgr, box((x, y), (0.02, 0.02), -0.05, FLOOR_M), stand)
    paint_shape(
        bgr, box((0, 0), (_X - 0.02, _Y - 0.02), 0, -rng.uniform(0.03, 0.12)), any_colour(rng)
    )
    paint_shape(bgr, box((0, 0), (_X, _Y), 0, -0.025), white if rng.random() < 0.4 else top * 0.5)
    paint_shape(bgr, box((0, 0), (_X, _Y), 0), white)
    shade(bgr, box((0, 0), (_X - 0.025, _Y - 0.025), 0), top, rng)
    paint_shape(bgr, box((0, 0), (0.002, _Y), 0), white, rng.uniform(0.1, 0.8))
    half_net, high = COURT.net_width_m / 2, COURT.net_height_m
    paint_shape(
        bgr, box((0, 0), (half_net, 0), 0, high), any_colour(rng) / 2, rng.uniform(0.15, 0.7)
    )
    paint_shape(bgr, box((0, 0), (half_net, 0.002), high - 0.015, high), white)
    for x in (-half_net, half_net):
        paint_shape(bgr, box((x, 0), (0.012, 0.012), -0.05, high), stand / 2)


def paint_person(bgr: Image, chest_px: Floats, height_px: float, rng: Generator) -> None:
    """A figure of thick strokes, which teaches that the top goes on behind a player."""
    skin = np.array([120, 150, 205]) * rng.uniform(0.35, 1.15)
    shirt, shorts = rng.uniform(0, 255, 3) * rng.uniform(0.1, 1), rng.uniform(0, 90, 3)

    def limb(start: Floats, step: tuple[float, float], width: float, colour: Floats) -> Floats:
        end = start + (np.array(step) + rng.normal(0, 0.04, 2)) * height_px
        ends = [tuple(int(value) for value in point) for point in (start, end)]
        cv2.line(bgr, ends[0], ends[1], colour.tolist(), max(1, int(width * height_px)))
        return end

    hips = limb(chest_px, (0, 0.25), 0.2, shirt)
    limb(chest_px - [0, 0.16 * height_px], (0, 0), 0.11, skin * rng.uniform(0.2, 1))
    for side in (-1, 1):
        limb(limb(hips, (0.1 * side, 0.2), 0.1, shorts), (0.03 * side, 0.25), 0.06, skin)
        elbow = limb(chest_px, (0.2 * side, 0.1), 0.06, shirt)
        limb(elbow, (rng.normal(0, 0.12), rng.normal(0, 0.1)), 0.045, skin)
