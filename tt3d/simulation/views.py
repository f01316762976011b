"""The three places where broadcasters put a camera."""

from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court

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
    """A level camera that is zoomed to hold the court and both players."""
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
