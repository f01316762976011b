"""Each frame with an earlier and a later one laid over it, so that only what moves differs."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.ball.window import Window
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import CameraTrack
from tt3d.domain.frame import Frame

SPACING_S = 0.04
"""Between a triple's frames at any frame rate: even a slow ball moves its own width in this."""
STILL_PX = 0.15
"""Below this much camera movement, warping would blur more than it aligns."""
MIN_FEATURES = 12
_HALF_TO_WHOLE = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])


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


@dataclass(frozen=True, eq=False)
class Triple:
    """Three views: before, now and after."""

    t_s: float
    views: tuple[Image, Image, Image]
    motions: tuple[Floats | None, None, Floats | None]
    """Homographies from this view's pixels to each one's; None where the camera kept still."""
    halves: tuple[Image, Image, Image]
    """The views at half the size, aligned. Warping the whole ones would cost too much."""
    to_first: Floats
    """(3, 3), the homography from this view's pixels to those of the first view."""


@dataclass(frozen=True, eq=False)
class _View:
    t_s: float
    bgr: Image
    half: Image
    to_first: Floats


def cut_triples(frames: Iterable[Frame], window: Window, pacing: Pacing) -> Iterator[Triple]:
    """The window's view of each frame, between its neighbours."""
    return make_triples(((frame.t_s, window.cut(frame.bgr)) for frame in frames), pacing)


def make_triples(views: Iterable[tuple[float, Image]], pacing: Pacing) -> Iterator[Triple]:
    """A triple for each timed view; at either end, the one neighbour stands for both."""
    step = pacing.step
    held: deque[_View] = deque(maxlen=2 * step + 1)
    for t_s, bgr in views:
        half = _halve(bgr)
        to_first = held[-1].to_first if held else np.eye(3)
        if held and pacing.is_moving:
            to_first = to_first @ _camera_motion(half, held[-1].half)
        held.append(_View(t_s, bgr, half, to_first / to_first[2, 2]))
        if len(held) > step:
            before = held[0] if len(held) == held.maxlen else held[-1]
            yield _align(before, held[-1 - step], held[-1])
    for index in range(max(step, len(held) - step), len(held)):
        yield _align(held[index - step], held[index], held[index - step])


def _halve(bgr: Image) -> Image:
    return cv2.resize(bgr, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _camera_motion(half: Image, earlier_half: Image) -> Floats:
    """The homography from a view to the one before, by the corners that most agree."""
    now, earlier = (cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) for image in (half, earlier_half))
    corners = cv2.goodFeaturesToTrack(_halve(now), 80, 0.02, 8)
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


def _align(before: _View, now: _View, after: _View) -> Triple:
    (a, a_half), (b, b_half) = _lay_over(before, now), _lay_over(after, now)
    views = (before.bgr, now.bgr, after.bgr)
    return Triple(now.t_s, views, (a, None, b), (a_half, now.half, b_half), now.to_first)


def _lay_over(other: _View, now: _View) -> tuple[Floats | None, Image]:
    h, w = now.half.shape[:2]
    motion = np.linalg.solve(other.to_first, now.to_first)
    corners = 2 * np.array([[[0, 0], [w, 0], [w, h], [0, h]]], dtype=float)
    if np.abs(cv2.perspectiveTransform(corners, motion) - corners).max() < STILL_PX:
        return None, other.half
    return motion, cv2.warpPerspective(
        other.half,
        np.linalg.solve(_HALF_TO_WHOLE, motion @ _HALF_TO_WHOLE),
        (w, h),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
