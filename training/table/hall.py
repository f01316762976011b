"""Paints a simulated hall: a lined floor, strip lights, barriers, and a row of tables."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from training.table.rendering import (
    COURT,
    FLOOR_M,
    any_colour,
    paint_person,
    paint_shape,
    paint_table,
    shade,
    top_colour,
)
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera

_WOOD_BGR = (90, 150, 200)
_PAINTS_BGR = ((235,) * 3,) * 4 + ((30,) * 3, (40, 210, 230), (40, 40, 200), (190, 90, 30))
_NEAREST_M = 0.4
_FAR_M = 40.0


def paint_hall(bgr: Image, camera: Camera, tables: int, rng: Generator) -> list[Camera]:
    """Leaves the picture as the far wall. Gives each table's camera, the farthest table first."""
    top = top_colour(rng)
    wall_m = rng.uniform(4, 14)
    floors = (top, top_colour(rng), np.array(_WOOD_BGR), np.full(3, 150.0), any_colour(rng))
    floor = floors[rng.integers(len(floors))] * rng.uniform(0.7, 1.4) + rng.uniform(0, 40)
    _paint_level(bgr, camera, FLOOR_M, wall_m, floor, rng)
    if rng.random() < 0.85:
        paint_floor_lines(bgr, camera, wall_m, rng)
    if rng.random() < 0.7:
        _paint_ceiling(bgr, camera, wall_m, rng)
    apart_m = np.array([rng.uniform(2.4, 5), rng.uniform(6, 9), 0])
    others = rng.permutation([(x, y, 0) for x in (-2, -1, 0, 1, 2) for y in (-1, 0, 0, 1)])
    places = {(0, 0, 0), *map(tuple, others[: tables - 1])} if tables else set()
    cameras = [replace(camera, tvec=camera.to_camera(apart_m * place)) for place in sorted(places)]
    cameras = [
        one for one in cameras if one.to_camera(COURT.corners_m)[:, 2].min() > 2 * _NEAREST_M
    ]
    barriers = _barriers(apart_m, rng) if rng.random() < 0.6 else []
    things: list[Camera | Floats] = [*cameras, *barriers]
    things.sort(key=lambda one: -_distance_m(one, camera))
    barrier = top if rng.random() < 0.5 else top_colour(rng)
    for thing in things:
        if isinstance(thing, Camera):
            _paint_match(bgr, thing, top, rng)
        else:
            _paint_barrier(bgr, camera, thing, barrier, rng)
    return [one for one in things if isinstance(one, Camera)]


def paint_floor_lines(bgr: Image, camera: Camera, wall_m: float, rng: Generator) -> None:
    """The courts of other sports: rectangles of several colours, and circles."""
    for _ in range(rng.integers(1, 5)):
        paint = np.array(_PAINTS_BGR[rng.integers(len(_PAINTS_BGR))]) * rng.uniform(0.7, 1.1)
        half_m = rng.uniform(0.015, 0.035)
        lines_m = [
            np.array([[at, -wall_m], [at, wall_m]])[:, ::way]
            for way in (1, -1)
            for at in rng.uniform(-6, 6, rng.integers(1, 6))
        ]
        if rng.random() < 0.3:
            angles = np.linspace(0, 2 * np.pi, 20)
            ring_m = rng.uniform(1.5, 4) * np.column_stack([np.cos(angles), np.sin(angles)])
            ring_m += rng.uniform(-3, 3, 2)
            lines_m += list(np.stack([ring_m[:-1], ring_m[1:]], axis=1))
        for ends_m in lines_m:
            _paint_strip(bgr, camera, ends_m, half_m, FLOOR_M, paint)


def _distance_m(thing: Camera | Floats, camera: Camera) -> float:
    seen_m = thing.tvec if isinstance(thing, Camera) else camera.to_camera(thing.mean(axis=0))
    return float(np.linalg.norm(seen_m))


def _in_front_px(camera: Camera, shape_m: Floats) -> Floats:
    """A convex shape (n, 3) in pixels, without what lies behind the camera."""
    seen_m = camera.to_camera(shape_m)
    kept = []
    for one, following in zip(seen_m, np.roll(seen_m, -1, axis=0), strict=True):
        if one[2] > _NEAREST_M:
            kept.append(one)
        if (one[2] > _NEAREST_M) != (following[2] > _NEAREST_M):
            kept.append(one + (following - one) * (_NEAREST_M - one[2]) / (following[2] - one[2]))
    kept_m = np.reshape(kept, (-1, 3))
    return kept_m[:, :2] / kept_m[:, 2:] * camera.f + camera.principal_px


def _paint_strip(
    bgr: Image, camera: Camera, ends_m: Floats, half_m: float, z_m: float, colour: Floats
) -> None:
    along = ends_m[1] - ends_m[0]
    across = along[::-1] * [1, -1] * half_m / np.linalg.norm(along)
    shape_m = np.column_stack([np.concatenate([ends_m + across, ends_m[::-1] - across]), [z_m] * 4])
    paint_shape(bgr, _in_front_px(camera, shape_m), colour)


def _paint_level(
    bgr: Image, camera: Camera, z_m: float, wall_m: float, colour: Floats, rng: Generator
) -> None:
    """A floor or a ceiling. Some of the picture shows through, as a shiny floor reflects."""
    beyond = -np.sign(camera.position_m[:2])
    xs, ys = ((side * wall_m, -side * _FAR_M) for side in beyond)
    shape_m = np.array([[xs[i], ys[j], z_m] for i, j in ((0, 0), (0, 1), (1, 1), (1, 0))])
    shade(bgr, _in_front_px(camera, shape_m), colour, rng, rng.uniform(0.75, 1))


def _paint_ceiling(bgr: Image, camera: Camera, wall_m: float, rng: Generator) -> None:
    z_m = camera.position_m[2] + rng.uniform(1, 4)
    _paint_level(bgr, camera, z_m, wall_m, rng.uniform(30, 200) + rng.normal(0, 12, 3), rng)
    way, length_m = rng.choice([1, -1]), rng.choice([0.6, 1.2, 2.4, 6])
    half_m = rng.uniform(0.03, 0.15)
    for across in np.arange(-wall_m, wall_m, rng.uniform(2, 5)):
        for along in np.arange(-wall_m, wall_m - length_m, length_m + 2.5):
            ends_m = np.array([[across, along], [across, along + length_m]])[:, ::way]
            _paint_strip(bgr, camera, ends_m, half_m, z_m, np.full(3, 250.0))


def _barriers(apart_m: Floats, rng: Generator) -> list[Floats]:
    """The corners (4, 3) of each, between the tables and behind their ends."""
    feet_m = [
        [(side * apart_m[0] / 2, y), (side * apart_m[0] / 2, y + 2.2)]
        for side in (-1, 1)
        for y in (-3.4, -1.1, 1.2)
    ] + [
        [(x, side * apart_m[1] / 2), (x + 2.2, side * apart_m[1] / 2)]
        for side in (-1, 1)
        for x in (-5.7, -3.4, -1.1, 1.2, 3.5)
    ]
    heights_m = np.array([0.05, 0.05, 0.72, 0.72]) + FLOOR_M
    return [
        np.column_stack([[*feet, *feet[::-1]], heights_m]) for feet in feet_m if rng.random() < 0.6
    ]


def _paint_barrier(
    bgr: Image, camera: Camera, corners_m: Floats, colour: Floats, rng: Generator
) -> None:
    if camera.to_camera(corners_m)[:, 2].min() < 3 * _NEAREST_M:
        return
    corners_px = camera.project(corners_m)
    paint_shape(bgr, corners_px, colour * rng.uniform(0.7, 1.2))
    start_px = 0.75 * corners_px[[0, 3]].mean(axis=0) + 0.25 * corners_px[[1, 2]].mean(axis=0)
    size = float(np.ptp(corners_px[:, 0])) / 200
    name = "".join(map(chr, rng.integers(65, 91, 5)))
    if size < 2 and rng.random() < 0.6:
        at = np.round(np.minimum(start_px, corners_px.mean(axis=0))).astype(int).tolist()
        cv2.putText(bgr, name, at, cv2.FONT_HERSHEY_SIMPLEX, size, (220,) * 3, 2)


def _paint_match(bgr: Image, camera: Camera, top: Floats, rng: Generator) -> None:
    """A table, and perhaps its players, of whom the nearer may hide much of it."""
    chests_m = np.array([[0, -2.1, 0.5], [0, 2.1, 0.5]]) + rng.normal(0, [0.5, 0.3, 0.08], (2, 3))
    depths_m = camera.to_camera(chests_m)[:, 2]
    far, near = np.argsort(-depths_m)
    for player in (far, near):
        if player == near:
            paint_table(bgr, camera, top * rng.uniform(0.85, 1.15), rng)
        if depths_m[player] > 3 * _NEAREST_M and rng.random() < 0.6:
            height_px = 1.7 * camera.f / depths_m[player]
            paint_person(bgr, camera.project(chests_m[player]), height_px, rng)
