"""Triples of evenly spaced pictures, aligned by their own flow, as pasted ones have no camera."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.ball.candidates import SPACING_S, Cutout, Triple, halve
from tt3d.ball.window import Window
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import CameraTrack
from tt3d.domain.frame import Frame

MIN_FEATURES = 12
_IDENTITY = np.eye(3)


@dataclass(frozen=True)
class Pacing:
    """How many frames away a frame's neighbours are, and whether the camera moves between them."""

    step: int
    is_moving: bool

    @classmethod
    def of(cls, cameras: CameraTrack) -> Pacing:
        """For a shot."""
        gap_s = np.ptp(cameras.t_s) / (len(cameras) - 1) if len(cameras) > 1 else SPACING_S
        return cls(max(1, round(SPACING_S / gap_s)), cameras.is_moving)


def cut_triples(frames: Iterable[Frame], window: Window, pacing: Pacing) -> Iterator[Triple]:
    """The window's view of each frame, between its neighbours."""
    views = ((frame.t_s, window.cut(frame)) for frame in frames)
    return make_triples(views, pacing, window.matrix)


def make_triples(
    views: Iterable[tuple[float, Image]], pacing: Pacing, to_picture: Floats = _IDENTITY
) -> Iterator[Triple]:
    """A triple for each timed view; at either end, the one neighbour stands for both."""
    step = pacing.step
    held: deque[Cutout] = deque(maxlen=2 * step + 1)
    for t_s, bgr in views:
        to_first = held[-1].to_shot if held else _IDENTITY
        if held and pacing.is_moving:
            to_first = to_first @ _camera_motion(halve(bgr), held[-1].half)
        held.append(Cutout(t_s, bgr, to_picture, to_first / to_first[2, 2]))
        if len(held) > step:
            before = held[0] if len(held) == held.maxlen else held[-1]
            yield Triple((before, held[-1 - step], held[-1]))
    for index in range(max(step, len(held) - step), len(held)):
        yield Triple((held[index - step], held[index], held[index - step]))


def _camera_motion(half: Image, earlier_half: Image) -> Floats:
    """The homography from a view to the one before, by the corners that most agree."""
    now, earlier = (cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) for image in (half, earlier_half))
    corners = cv2.goodFeaturesToTrack(halve(now), 80, 0.02, 8)
    if corners is None or len(corners) < MIN_FEATURES:
        return np.eye(3)
    points = 2 * corners.reshape(-1, 1, 2)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        now, earlier, points, points.copy(), winSize=(11, 11), maxLevel=2
    )
    kept = found.ravel() == 1
    if kept.sum() < MIN_FEATURES:
        return np.eye(3)
    motion, _ = cv2.findHomography(2 * points[kept] + 0.5, 2 * moved[kept] + 0.5, cv2.RANSAC, 1.0)
    return np.eye(3) if motion is None else np.asarray(motion, dtype=float)
