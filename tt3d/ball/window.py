"""The part of the picture in which the ball can be, at the scale that the network knows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Box, Frame
from tt3d.domain.sport import Sport

BALL_PX = 5.0
"""The ball's diameter over the middle of the table, in a window's pixels."""
MAX_ENLARGEMENT = 2.0
"""A ball that needs more than this is too small to be seen anyway."""
SCALE_TOLERANCE = 1.2
"""The network copes with this much, so resampling would only cost time and sharpness."""
MIN_SIDE_PX = 32
DRIFT_SHARE = 0.06
"""A window follows a moving camera once it is off by this share of its size."""


@dataclass(frozen=True)
class Window:
    """A box in the picture, and the size (w, h) to which it is resampled."""

    left: int
    top: int
    right: int
    bottom: int
    size: tuple[int, int]

    @classmethod
    def of(cls, box_xyxy: Box, scale: float) -> Window:
        """With even edges and sides, so that the window can be halved exactly."""
        left, top, right, bottom = (edge - edge % 2 for edge in box_xyxy)
        w, h = (
            max(MIN_SIDE_PX, 2 * round(side * scale / 2)) for side in (right - left, bottom - top)
        )
        return cls(left, top, right, bottom, (w, h))

    @property
    def scale(self) -> Floats:
        """(2,), the window's pixels for one of the picture's."""
        return np.array(self.size) / (self.right - self.left, self.bottom - self.top)

    @cached_property
    def matrix(self) -> Floats:
        """(3, 3), from the window's pixels to the picture's."""
        (u, v), (du, dv) = self.to_picture(np.zeros(2)), 1 / self.scale
        return np.array([[du, 0, u], [0, dv, v], [0, 0, 1]])

    def cut(self, frame: Frame) -> Image:
        """The window's view of a frame."""
        return frame.region((self.left, self.top, self.right, self.bottom), self.size)

    def around(self, xy_px: Floats, reach_px: float) -> Window | None:
        """The part within reach of one of its pixels (2,), at its scale. None if it is outside."""
        corners_px = self.to_picture(xy_px + np.array([[-reach_px], [reach_px]]))
        inside_px = np.clip(corners_px, (self.left, self.top), (self.right, self.bottom))
        if np.any(np.diff(inside_px, axis=0) * self.scale < reach_px):
            return None
        left, top, right, bottom = inside_px.astype(int).ravel().tolist()
        return Window.of((left, top, right, bottom), float(self.scale.mean()))

    def is_like(self, other: Window) -> bool:
        """Whether it will do in place of the other."""
        boxes = np.array([(one.left, one.top, one.right, one.bottom) for one in (self, other)])
        side_px = max(self.right - self.left, self.bottom - self.top)
        zoom = abs(np.log(self.scale[0] / other.scale[0]))
        return np.ptp(boxes, axis=0).max() < DRIFT_SHARE * side_px and zoom < np.log(
            SCALE_TOLERANCE
        )

    def holds(self, uv_px: Floats) -> Bools:
        """(n,), which of the picture's pixels (n, 2) are inside."""
        u, v = uv_px.T
        return (self.left <= u) & (u < self.right) & (self.top <= v) & (v < self.bottom)

    def to_picture(self, xy_px: Floats) -> Floats:
        """The window's pixels (n, 2) as the picture's."""
        return (xy_px + 0.5) / self.scale - 0.5 + (self.left, self.top)

    def from_picture(self, uv_px: Floats) -> Floats:
        """The picture's pixels (n, 2) as the window's."""
        return (uv_px - (self.left, self.top) + 0.5) * self.scale - 0.5


def ball_diameter_px(camera: Camera, sport: Sport) -> float:
    """Over the middle of the table."""
    return float(2 * sport.ball_radius_m * camera.f / np.linalg.norm(camera.tvec))


def find_window(camera: Camera, sport: Sport, panel: Box | None = None) -> Window:
    """The box that holds the playing space."""
    court = sport.court
    x = court.width_m / 2 + court.run_side_m / 2
    y = court.length_m / 2 + court.run_back_m * 2 / 3
    return _around(
        ((-x, x), (-y, y), (-court.height_m / 2, court.length_m * 0.8)), camera, sport, panel
    )


def find_table_window(camera: Camera, sport: Sport, panel: Box | None = None) -> Window:
    """The box that holds the air just over the table, which every stroke passes through."""
    court = sport.court
    x, y = court.width_m / 2, court.length_m / 2
    return _around(((-x, x), (-y, y), (0.0, 3 * court.net_height_m)), camera, sport, panel)


def _around(
    ranges_m: tuple[tuple[float, float], ...], camera: Camera, sport: Sport, panel: Box | None
) -> Window:
    outline = _pinhole(camera, np.array(list(product(*ranges_m))))
    first, limit = np.reshape(panel or (0, 0, camera.w, camera.h), (2, 2))
    left, top = np.clip(outline.min(axis=0), first, limit - MIN_SIDE_PX).astype(int).tolist()
    least = np.array([left, top]) + MIN_SIDE_PX
    right, bottom = np.clip(outline.max(axis=0), least, limit).astype(int).tolist()
    scale = BALL_PX / ball_diameter_px(camera, sport)
    if 1 / SCALE_TOLERANCE < scale < SCALE_TOLERANCE:
        scale = 1.0
    return Window.of((left, top, right, bottom), min(scale, MAX_ENLARGEMENT))


def _pinhole(camera: Camera, points_m: Floats) -> Floats:
    """Without distortion, which folds back far outside the picture; points behind go outward."""
    seen = camera.to_camera(points_m)
    return seen[:, :2] / np.maximum(seen[:, 2:], 1e-3) * camera.f + camera.principal_px
