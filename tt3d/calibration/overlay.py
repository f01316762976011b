"""Draws the court as a camera sees it, so that anyone can judge a calibration."""

import cv2
import numpy as np

from tt3d.calibration.fit.markings import painted_lines
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court, Sport

LINES_BGR = (0, 255, 255)
NET_BGR = (255, 220, 0)
# Lines are drawn in pieces, because a wide lens bends them.
_PIECES = 16
_SHIFT = 4


def draw_court(bgr: Image, camera: Camera, sport: Sport) -> Image:
    """A copy of the picture, of any size, with the court's lines and its net drawn in."""
    drawn = bgr.copy()
    h, w = drawn.shape[:2]
    camera = camera.resized(w, h)
    for lines_m, colour in ((painted_lines(sport.court), LINES_BGR), (_net(sport.court), NET_BGR)):
        for start_m, end_m in lines_m:
            points_m = np.linspace(start_m, end_m, _PIECES + 1)
            uv_px = camera.project(points_m[camera.to_camera(points_m)[:, 2] > 0])
            path = np.round(np.clip(uv_px, -1e5, 1e5) * 2**_SHIFT).astype(np.int32)
            cv2.polylines(drawn, [path], False, colour, max(1, w // 900), cv2.LINE_AA, _SHIFT)
    return drawn


def _net(court: Court) -> Floats:
    x, z = court.net_width_m / 2, court.net_height_m
    path = np.array([[-x, 0, 0], [-x, 0, z], [x, 0, z], [x, 0, 0]])
    return np.stack([path[:-1], path[1:]], axis=1)
