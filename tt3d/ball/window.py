"""The parts of the picture in which the ball can be, at the scale that the network knows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import cv2
import numpy as np

from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Box, CalibratedFrame, Frame
from tt3d.domain.sport import Sport

BALL_PX = 5.0
"""The ball's diameter over the middle of the table, in a window's pixels."""
MAX_ENLARGEMENT = 2.0
"""A ball that needs more than this is too small to be seen anyway."""
SCALE_TOLERANCE = 1.2
"""The network copes with this much, so resampling would only cost time and sharpness."""
MIN_SIDE_PX = 32
DRIFT_SHARE, CHECK_S = 0.03, 0.25
"""Windows follow a moving camera once they are off by this share of their size, and are checked
this often."""
NEAR_SIDE, NEAR_BACK, NEAR_HEIGHT = 0.15, 0.25, 0.4
"""How far the near window reaches beside the table, in its widths, and behind and above it, in its
lengths: 0.23, 0.69 and 1.1 m."""
OUTLINE_BACK = 0.1
"""The outline reaches this many lengths past the table's ends, where the ball is tossed."""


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

    @cached_property
    def scale(self) -> Floats:
        """(2,), the window's pixels for one of the picture's."""
        return np.array(self.size) / (self.right - self.left, self.bottom - self.top)

    @cached_property
    def matrix(self) -> Floats:
        """(3, 3), from the window's pixels to the picture's."""
        (u, v), (du, dv) = self.to_picture(np.zeros(2)), 1 / self.scale
        return np.array([[du, 0, u], [0, dv, v], [0, 0, 1]])

    @cached_property
    def inverse(self) -> Floats:
        """(3, 3), from the picture's pixels to the window's."""
        return np.linalg.inv(self.matrix)

    def cut(self, frame: Frame) -> Image:
        """The window's view of a frame."""
        return frame.region((self.left, self.top, self.right, self.bottom), self.size)

    @property
    def corners_px(self) -> Floats:
        """(2, 2), its top left and bottom right in the picture."""
        return np.array([[self.left, self.top], [self.right, self.bottom]], dtype=float)

    def around(self, uv_px: Floats, reach_px: float) -> Window:
        """Its part round some of the picture's pixels (n, 2), of which one has to be inside.

        The part has the window's scale, and `reach_px` is in the window's pixels.
        """
        scale = self.size[0] / (self.right - self.left)
        box = [uv_px.min(axis=0) - reach_px / scale, uv_px.max(axis=0) + reach_px / scale]
        left, top, right, bottom = np.clip(box, *self.corners_px).astype(int).ravel().tolist()
        return Window.of((left, top, right, bottom), scale)

    def is_like(self, other: Window) -> bool:
        """Whether it will do in place of the other."""
        drift_px = np.abs(self.corners_px - other.corners_px).max()
        side_px = max(self.right - self.left, self.bottom - self.top)
        zoom = abs(np.log(self.scale[0] / other.scale[0]))
        return bool(drift_px < DRIFT_SHARE * side_px and zoom < np.log(SCALE_TOLERANCE))

    def holds(self, uv_px: Floats) -> bool:
        """Whether one of the picture's pixels (2,) is inside."""
        u, v = uv_px.tolist()
        return bool(self.left <= u < self.right and self.top <= v < self.bottom)

    def to_picture(self, xy_px: Floats) -> Floats:
        """The window's pixels (n, 2) as the picture's."""
        return (xy_px + 0.5) / self.scale - 0.5 + (self.left, self.top)

    def from_picture(self, uv_px: Floats) -> Floats:
        """The picture's pixels (n, 2) as the window's."""
        return (uv_px - (self.left, self.top) + 0.5) * self.scale - 0.5


def ball_diameter_px(camera: Camera, sport: Sport) -> float:
    """Over the middle of the table."""
    return float(2 * sport.ball_radius_m * camera.f / np.linalg.norm(camera.tvec))


Ranges: TypeAlias = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]
"""A box in the world: from and to in X, Y and Z, in metres."""


@dataclass(frozen=True, eq=False)
class PlayingSpace:
    """Where in the picture to look for the ball, from the widest part to the narrowest."""

    whole: Window
    """Wherever a ball in play can be."""
    near: Window
    """The table with the places of serves and of most hits. A ball is picked up here."""
    table: Window
    """The air just over the table, which every stroke passes through."""
    outline_px: Floats
    """(n, 2), round that air. Seen from a corner, `table` also holds much of the next table."""
    foreshortening: float
    """The share of the table's length that the picture shows: 1 from the side, 0.4 from an end."""

    @classmethod
    def of(cls, seen: CalibratedFrame, sport: Sport) -> PlayingSpace:
        """As the frame's camera sees it."""
        court, camera = sport.court, seen.camera
        x, y, top = court.width_m / 2, court.length_m / 2, 3 * court.net_height_m

        def box(side_m: float, back_m: float, low_m: float, high_m: float) -> Ranges:
            return (-x - side_m, x + side_m), (-y - back_m, y + back_m), (low_m, high_m)

        near = box(NEAR_SIDE * 2 * x, NEAR_BACK * 2 * y, 0.0, NEAR_HEIGHT * 2 * y)
        outline_px = _corners_px(box(0.0, OUTLINE_BACK * 2 * y, 0.0, top), camera)
        ends_px = camera.project(np.array([[0, -y, 0], [0, y, 0]]))
        shown_m = np.hypot(*np.ptp(ends_px, axis=0)) * np.linalg.norm(camera.tvec) / camera.f
        return cls(
            find_window(camera, sport, seen.panel),
            _around(near, camera, sport, seen.panel),
            _around(box(0.0, 0.0, 0.0, top), camera, sport, seen.panel),
            np.asarray(cv2.convexHull(outline_px.astype(np.float32)), np.float32).reshape(-1, 2),
            min(float(shown_m / court.length_m), 1.0),
        )

    def is_over_table(self, uv_px: Floats) -> Bools:
        """Which of the picture's pixels (n, 2) lie inside the outline."""
        inside = [cv2.pointPolygonTest(self.outline_px, uv, False) >= 0 for uv in uv_px.tolist()]
        return np.array(inside, dtype=bool)


class Framing:
    """Keeps the playing space up to date through a shot, and unchanged while the camera rests."""

    def __init__(self, sport: Sport) -> None:
        self._sport = sport
        self._space: PlayingSpace | None = None
        self._camera: Camera | None = None
        self._checked_s = -np.inf

    def space(self, seen: CalibratedFrame) -> PlayingSpace:
        """The playing space in a frame. Frames come in order, give or take a few."""
        is_due = seen.camera is not self._camera and seen.frame.t_s >= self._checked_s + CHECK_S
        if self._space is None or is_due:
            self._camera, self._checked_s = seen.camera, seen.frame.t_s
            needed = PlayingSpace.of(seen, self._sport)
            if self._space is None or not self._space.near.is_like(needed.near):
                self._space = needed
        return self._space


def find_window(camera: Camera, sport: Sport, panel: Box | None = None) -> Window:
    """The box that holds the whole playing space."""
    court = sport.court
    x = court.width_m / 2 + court.run_side_m / 2
    y = court.length_m / 2 + court.run_back_m * 2 / 3
    return _around(
        ((-x, x), (-y, y), (-court.height_m / 2, court.length_m * 0.8)), camera, sport, panel
    )


def _around(ranges_m: Ranges, camera: Camera, sport: Sport, panel: Box | None) -> Window:
    outline = _corners_px(ranges_m, camera)
    first, limit = np.reshape(panel or (0, 0, camera.w, camera.h), (2, 2))
    left, top = np.clip(outline.min(axis=0), first, limit - MIN_SIDE_PX).astype(int).tolist()
    least = np.array([left, top]) + MIN_SIDE_PX
    right, bottom = np.clip(outline.max(axis=0), least, limit).astype(int).tolist()
    scale = BALL_PX / ball_diameter_px(camera, sport)
    if 1 / SCALE_TOLERANCE < scale < SCALE_TOLERANCE:
        scale = 1.0
    return Window.of((left, top, right, bottom), min(scale, MAX_ENLARGEMENT))


def _corners_px(ranges_m: Ranges, camera: Camera) -> Floats:
    """Without distortion, which folds back far outside the picture; points behind go outward."""
    seen = camera.to_camera(np.array(list(product(*ranges_m))))
    return seen[:, :2] / np.maximum(seen[:, 2:], 1e-3) * camera.f + camera.principal_px
