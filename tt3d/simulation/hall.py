"""The things that stand still, as flat faces from back to front, and the cameras' places."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court, Line

Colour: TypeAlias = tuple[int, int, int]

_WHITE = (238, 238, 235)
_BLACK = (30, 28, 28)
_FLOOR = (72, 66, 150)
_TOP = (150, 84, 40)
_THICKNESS_M = 0.05
_BARRIER_M = (2.3, 0.72)
# By the rules a table's outline is 2 cm wide and a tennis court's 5 cm.
_OUTLINE_M = {"table": 0.02, "court": 0.06}
_INNER_LINE_M = {"table": 0.005, "court": 0.05}


@dataclass(frozen=True, eq=False)
class Face:
    """A flat convex polygon, (corners, 3) in the world, with a BGR colour."""

    corners_m: Floats
    colour: Colour
    text: str = ""
    """Lettered across a rectangle whose corners run clockwise from the top left."""


def build_hall(court: Court, eye_m: Floats) -> list[Face]:
    """Return the floor, the table's shadow and the barriers beyond the court."""
    floor_z = -court.height_m
    x, y = court.width_m / 2 + court.run_side_m, court.length_m / 2 + court.run_back_m
    faces = [_level(3 * x, 3 * y, floor_z, (52, 46, 44)), _level(x, y, floor_z, _FLOOR)]
    for spread_m, shade in ((0.2, 0.92), (0.1, 0.82), (0.0, 0.7)):
        half = court.width_m / 2 + spread_m, court.length_m / 2 + spread_m
        faces.append(_level(*half, floor_z, _shaded(_FLOOR, shade)))
    corners = _level(x, y, floor_z, _FLOOR).corners_m
    for right, left in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        if (left + right) @ eye_m < 0.5 * np.linalg.norm(left + right) * np.linalg.norm(eye_m):
            faces += _barriers(left, right)
    return faces


def build_table(court: Court, eye_m: Floats) -> list[Face]:
    """Return the legs, the top and its lines. A court of no height is its top alone."""
    x, y = court.width_m / 2, court.length_m / 2
    under_m = -min(_THICKNESS_M, court.height_m)
    feet = [np.array([i * (x - 0.18), j * y * 0.75]) for i in (-1, 1) for j in (-1, -0.3, 0.3, 1)]
    faces = []
    for foot in sorted(feet, key=lambda foot: -float(np.linalg.norm(foot - eye_m[:2]))):
        low, high = [*(foot - 0.025), -court.height_m], [*(foot + 0.025), under_m]
        faces += _box(low, high, (70, 68, 66), eye_m)
    faces += _box([-x, -y, under_m], [x, y, 0.0], _shaded(_TOP, 0.45), eye_m)
    outline_m = _OUTLINE_M[court.noun]
    faces += [_level(x, y, 0.0, _WHITE), _level(x - outline_m, y - outline_m, 0.0, _TOP)]
    return faces + [_stripe(line, _INNER_LINE_M[court.noun]) for line in court.inner_lines]


def build_net(court: Court, eye_m: Floats) -> tuple[list[Face], list[Face]]:
    """Return the mesh, which is seen through, and the tape and posts, which are not."""
    x, top = court.net_width_m / 2, court.net_height_m
    post = top / 14
    solid = [_upright(np.array([-x, 0, 0.91 * top]), np.array([x, 0, 0.91 * top]), 0.09 * top)]
    for at in (-x, x):
        solid += _box(
            [at - post, -post, -min(0.06, court.height_m)], [at + post, post, top], _BLACK, eye_m
        )
    return [_upright(np.array([-x, 0, 0]), np.array([x, 0, 0]), top, _BLACK)], solid


def _shaded(colour: Colour, share: float) -> Colour:
    blue, green, red = (round(channel * share) for channel in colour)
    return blue, green, red


def _level(x: float, y: float, z: float, colour: Colour) -> Face:
    return Face(np.array([[-x, -y, z], [x, -y, z], [x, y, z], [-x, y, z]]), colour)


def _upright(
    left_m: Floats, right_m: Floats, height_m: float, colour: Colour = _WHITE, text: str = ""
) -> Face:
    up = np.array([0.0, 0.0, height_m])
    return Face(np.array([left_m + up, right_m + up, right_m, left_m]), colour, text)


def _stripe(line: Line, width_m: float) -> Face:
    start, end = (np.array([x, y, 0.0]) for x, y in line)
    side = np.cross(end - start, [0, 0, 1]) / np.linalg.norm(end - start) * width_m / 2
    return Face(np.array([start - side, end - side, end + side, start + side]), _WHITE)


def _barriers(left_m: Floats, right_m: Floats) -> list[Face]:
    length_m, height_m = _BARRIER_M
    count = round(float(np.linalg.norm(right_m - left_m)) / length_m)
    step = (right_m - left_m) / count
    return [
        _upright(left_m + i * step, left_m + (i + 0.985) * step, height_m, (62, 40, 26), "TT3D")
        for i in range(count)
    ]


def _box(low_m: list[float], high_m: list[float], colour: Colour, eye_m: Floats) -> list[Face]:
    """The faces of an upright box that the eye can see."""
    bounds = np.array([low_m, high_m])
    faces = []
    for axis, shade in enumerate((0.8, 1.0, 1.2)):
        near = int(eye_m[axis] > bounds[:, axis].mean())
        picks = np.insert([[0, 0], [0, 1], [1, 1], [1, 0]], axis, near, axis=1)
        faces.append(Face(bounds[picks, np.arange(3)], _shaded(colour, shade)))
    return faces


View: TypeAlias = Literal["side", "oblique", "back"]

# Degrees round from the +X axis, and above the horizon.
_BEARINGS: dict[View, tuple[float, float]] = {
    "side": (-3.0, 21.0),
    "oblique": (-42.0, 22.0),
    "back": (-87.0, 23.0),
}
_DISTANCE_IN_PLAYING_LENGTHS = 1.3
_HEADROOM_M = 2.1


def place_camera(court: Court, view: View, size: tuple[int, int] = (1280, 720)) -> Camera:
    """Return a level camera that is zoomed to hold the court and both players."""
    around, up = np.radians(_BEARINGS[view])
    forward = -np.array([np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)])
    right = np.cross(forward, [0.0, 0.0, 1.0]) / np.cos(up)
    rotation = np.array([right, np.cross(forward, right), forward])
    distance_m = _DISTANCE_IN_PLAYING_LENGTHS * (court.length_m + court.run_back_m)
    tvec = np.array([0.0, 0.0, distance_m])

    reach_x, reach_y = (court.width_m + court.run_side_m / 2) / 2, court.length_m / 2
    reach_y += court.run_back_m / 3
    box_m = np.array(
        [
            [x, y, z - court.height_m]
            for x in (-reach_x, reach_x)
            for y in (-reach_y, reach_y)
            for z in (0.0, _HEADROOM_M)
        ]
    )
    seen = box_m @ rotation.T + tvec
    f = np.min(np.array(size) / 2 / np.abs(seen[:, :2] / seen[:, 2:]).max(axis=0))
    return Camera(Rotation.from_matrix(rotation).as_rotvec(), tvec, float(f), *size)
