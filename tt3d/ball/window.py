"""The part of the picture in which the ball can be, at the scale that the network knows."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.sport import Sport

BALL_PX = 5.0
"""The ball's diameter over the middle of the table, in a window's pixels."""
MAX_ENLARGEMENT = 2.0
"""A ball that needs more than this is too small to be seen anyway."""
SCALE_TOLERANCE = 1.2
"""The network copes with this much, so resampling would only cost time and sharpness."""
MIN_SIDE_PX = 32
CAMERAS_SAMPLED = 12


@dataclass(frozen=True)
class Window:
    """A box in the picture, and the size (w, h) to which it is resampled."""

    left: int
    top: int
    right: int
    bottom: int
    size: tuple[int, int]

    @classmethod
    def of(cls, box_xyxy: tuple[int, int, int, int], scale: float) -> Window:
        """With even sides, so that the window can be halved exactly."""
        left, top, right, bottom = box_xyxy
        right, bottom = right - (right - left) % 2, bottom - (bottom - top) % 2
        w, h = (
            max(MIN_SIDE_PX, 2 * round(side * scale / 2)) for side in (right - left, bottom - top)
        )
        return cls(left, top, right, bottom, (w, h))

    @property
    def scale(self) -> Floats:
        """(2,), the window's pixels for one of the picture's."""
        return np.array(self.size) / (self.right - self.left, self.bottom - self.top)

    def cut(self, bgr: Image) -> Image:
        """The window's view of a picture."""
        view = bgr[self.top : self.bottom, self.left : self.right]
        while view.shape[1] > 1.7 * self.size[0]:
            view = cv2.resize(view, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return view if view.shape[1::-1] == self.size else cv2.resize(view, self.size)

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


def find_window(cameras: CameraTrack, sport: Sport) -> Window:
    """The box that holds the playing space throughout a shot."""
    court = sport.court
    x = court.width_m / 2 + court.run_side_m / 2
    y = court.length_m / 2 + court.run_back_m * 2 / 3
    return _around(((-x, x), (-y, y), (-court.height_m / 2, court.length_m * 0.8)), cameras, sport)


def find_table_window(cameras: CameraTrack, sport: Sport) -> Window:
    """The box that holds the air just over the table, which every stroke passes through."""
    court = sport.court
    x, y = court.width_m / 2, court.length_m / 2
    return _around(((-x, x), (-y, y), (0.0, 3 * court.net_height_m)), cameras, sport)


def _around(
    ranges_m: tuple[tuple[float, float], ...], cameras: CameraTrack, sport: Sport
) -> Window:
    space = np.array(list(product(*ranges_m)))
    rows = np.linspace(0, len(cameras) - 1, CAMERAS_SAMPLED).astype(int)
    views = [cameras[row] for row in rows]
    outline = np.concatenate([_pinhole(camera, space) for camera in views])
    limit = np.array([cameras.w, cameras.h])
    left, top = np.clip(outline.min(axis=0), 0, limit - MIN_SIDE_PX).astype(int).tolist()
    least = np.array([left, top]) + MIN_SIDE_PX
    right, bottom = np.clip(outline.max(axis=0), least, limit).astype(int).tolist()
    scale = BALL_PX / float(np.median([ball_diameter_px(camera, sport) for camera in views]))
    if 1 / SCALE_TOLERANCE < scale < SCALE_TOLERANCE:
        scale = 1.0
    return Window.of((left, top, right, bottom), min(scale, MAX_ENLARGEMENT))


def _pinhole(camera: Camera, points_m: Floats) -> Floats:
    """Without distortion, which folds back far outside the picture; points behind go outward."""
    seen = camera.to_camera(points_m)
    return seen[:, :2] / np.maximum(seen[:, 2:], 1e-3) * camera.f + camera.principal_px
