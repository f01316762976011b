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


def random_camera(rng: Generator, w: int, h: int) -> Camera:
    """A view of the whole table from any side, from a phone at its height to the top tier."""
    azimuth = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]) + rng.normal(0, 0.08)
    elevation = np.radians(np.exp(rng.uniform(np.log(3), np.log(42))))
    distance_m = np.exp(rng.uniform(np.log(2.0), np.log(16)))
    level = np.cos(elevation)
    forward = -np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    right = np.cross(forward, [0, 0, 1]) / level
    rotation = Rotation.from_matrix([right, np.cross(forward, right), forward])
    rvec = (Rotation.from_rotvec([0, 0, rng.normal(0, 0.03)]) * rotation).as_rotvec()
    camera = Camera(rvec, np.array([0, 0, distance_m]), 1.0, w, h)
    share = rng.uniform(0.15, 1.0)
    f = share * min(np.array([w, h]) / np.ptp(camera.project(COURT.corners_m), axis=0))
    offset_m = rng.uniform(-0.45, 0.45, 2) * (1 - share) * np.array([w, h]) * distance_m / f
    return replace(camera, f=f, tvec=np.append(offset_m, distance_m))


def _fill(bgr: Image, outline_px: Floats, colour: Floats, opacity: float = 1.0) -> None:
    layer = bgr if opacity == 1 else bgr.copy()
    points = np.round(np.clip(outline_px, -9999, 9999) * 2**_SHIFT).astype(np.int32)
    cv2.fillConvexPoly(layer, points, np.clip(colour, 0, 255).tolist(), cv2.LINE_8, _SHIFT)
    if opacity < 1:
        cv2.addWeighted(layer, opacity, bgr, 1 - opacity, 0, dst=bgr)


def _box(camera: Camera, xs: Floats, ys: Floats, zs: Floats) -> Floats:
    corners_m = np.array([[x, y, z] for x in xs for y in ys for z in zs])
    return cv2.convexHull(camera.project(corners_m).astype(np.float32)).reshape(-1, 2).astype(float)


def paint_table(bgr: Image, camera: Camera, rng: Generator) -> None:
    """A table of any colour with its stand, lines and net."""

    def box(centre: tuple[float, float], half: tuple[float, float], *zs: float) -> Floats:
        xs, ys = (np.array([c - r, c + r]) for c, r in zip(centre, half, strict=True))
        return _box(camera, xs, ys, np.array(zs))

    def any_colour() -> Floats:
        return rng.uniform(0, 255, 3) * rng.uniform(0.1, 1) ** 2

    top = np.array(_TOPS_BGR[rng.integers(len(_TOPS_BGR))]) * rng.uniform(0.5, 1.4)
    top = top + rng.normal(0, 12, 3) + rng.choice([0, 0, 50]) * rng.random()
    white = top + (255 - top) * rng.uniform(0.3, 1)
    if rng.random() < 0.2:  # Arena tables have lines in the event's colour.
        white = (top + rng.uniform(0, 255, 3)) / 2
    stand = any_colour()
    if rng.random() < 0.5:
        _fill(bgr, box((0, 0), (_X * 1.3, _Y * 1.2), -0.76), np.zeros(3), rng.uniform(0.1, 0.5))
    if rng.random() < 0.3:
        _fill(bgr, box((0, 0), (_X * 0.8, _Y * rng.uniform(0.4, 0.9)), -0.05, -0.76), stand)
    for x in (-0.6, 0.6):
        for y in (-1.1, -0.25, 0.25, 1.1):
            _fill(bgr, box((x, y), (0.02, 0.02), -0.05, -0.76), stand)
    _fill(bgr, box((0, 0), (_X - 0.02, _Y - 0.02), 0, -rng.uniform(0.03, 0.12)), any_colour())
    _fill(bgr, box((0, 0), (_X, _Y), 0, -0.025), white if rng.random() < 0.4 else top * 0.5)
    _fill(bgr, box((0, 0), (_X, _Y), 0), white)
    _fill(bgr, box((0, 0), (_X - 0.025, _Y - 0.025), 0), top)
    glare = box((rng.uniform(-0.3, 0.3), rng.uniform(-0.7, 0.7)), (0.4, 0.6), 0)
    _fill(bgr, glare, white, rng.uniform(0, 0.15))
    _fill(bgr, box((0, 0), (0.002, _Y), 0), white, rng.uniform(0.1, 0.8))
    half_net, high = COURT.net_width_m / 2, COURT.net_height_m
    _fill(bgr, box((0, 0), (half_net, 0), 0, high), any_colour() / 2, rng.uniform(0.15, 0.7))
    _fill(bgr, box((0, 0), (half_net, 0.002), high - 0.015, high), white)
    for x in (-half_net, half_net):
        _fill(bgr, box((x, 0), (0.012, 0.012), -0.05, high), stand / 2)


def paint_person(bgr: Image, chest_px: Floats, height_px: float, rng: Generator) -> None:
    """A figure of thick strokes, which teaches that the top goes on behind a player."""
    skin = np.array([120, 150, 205]) * rng.uniform(0.35, 1.15)
    shirt, shorts = rng.uniform(0, 255, 3), rng.uniform(0, 90, 3)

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
