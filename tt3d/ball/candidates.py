"""A frame laid over its neighbours, and the places where something small is in it alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from tt3d.ball.window import Window
from tt3d.domain.arrays import Floats, Image, Ints
from tt3d.domain.frame import CalibratedFrame

SPACING_S = 0.04
"""Real time between a triple's frames: even a slow ball moves its own width in this."""
STILL_PX = 0.15
"""Below this much camera movement, warping would blur more than it aligns."""
MIN_CONTRAST = 5
"""Of 255. Below this, compression noise outnumbers the faintest streaks."""
DARK_WEIGHT = 0.5
"""A ball is darker than its background in every colour only before a lamp or a white wall."""
CLUTTER_FLOOR = 6.0
"""Of 255: how much change around a candidate halves its rank."""
_NEIGHBOURHOOD = np.ones((7, 7), np.uint8)
_HALF_TO_WHOLE = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])


@dataclass(frozen=True, eq=False)
class Cutout:
    """What a window shows of one frame."""

    t_s: float
    bgr: Image
    to_picture: Floats
    """(3, 3), from its pixels to the frame's."""
    to_shot: Floats
    """(3, 3), from its pixels to ones that stay put when the camera moves."""

    @classmethod
    def of(cls, seen: CalibratedFrame, window: Window) -> Cutout:
        """Cuts the window out of the frame."""
        to_picture = window.matrix
        return cls(seen.frame.t_s, window.cut(seen.frame), to_picture, seen.to_shot @ to_picture)

    @cached_property
    def half(self) -> Image:
        return halve(self.bgr)


@dataclass(frozen=True, eq=False)
class Triple:
    """Three cutouts of one size: before, now and after."""

    cutouts: tuple[Cutout, Cutout, Cutout]

    @property
    def now(self) -> Cutout:
        return self.cutouts[1]

    @property
    def views(self) -> list[Image]:
        return [cutout.bgr for cutout in self.cutouts]

    @cached_property
    def motions(self) -> list[Floats | None]:
        """Homographies from this cutout's pixels to each one's; None for a still camera."""
        return [_motion(self.now, cutout) for cutout in self.cutouts]

    @cached_property
    def halves(self) -> list[Image]:
        """The views at half the size, aligned. Warping the whole ones would cost too much."""
        return list(map(_laid_over, self.cutouts, self.motions))


def halve(image: Image) -> Image:
    """The image at half its width and height."""
    return cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _motion(now: Cutout, other: Cutout) -> Floats | None:
    if np.array_equal(other.to_shot, now.to_shot):
        return None
    h, w = now.bgr.shape[:2]
    motion = np.linalg.solve(other.to_shot, now.to_shot)
    corners = np.array([[[0, 0], [w, 0], [w, h], [0, h]]], dtype=float)
    is_still = np.abs(cv2.perspectiveTransform(corners, motion) - corners).max() < STILL_PX
    return None if is_still else motion


def _laid_over(other: Cutout, motion: Floats | None) -> Image:
    if motion is None:
        return other.half
    # From one frame to the next, perspective changes too little to be worth its cost.
    warp = np.linalg.solve(_HALF_TO_WHOLE, motion @ _HALF_TO_WHOLE)
    return cv2.warpAffine(
        other.half,
        warp[:2] / warp[2, 2],
        other.half.shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )


def find_candidates(triple: Triple, most: int) -> Ints:
    """(n, 2) pixels (x, y) of the window, the likeliest first.

    Limbs and LED boards change too, so a peak ranks by its contrast over the change around it.
    Each colour counts alone: an orange ball need not be brighter than its background.
    """
    before, now, after = triple.halves
    brighter = cv2.subtract(now, cv2.max(before, after))
    darker = cv2.subtract(cv2.min(before, after), now)
    change = _strongest(cv2.addWeighted(brighter, 1.0, darker, DARK_WEIGHT, 0.0))
    change = cv2.GaussianBlur(change, (3, 3), 0.6)
    contrast = cv2.subtract(change, cv2.blur(change, (7, 7)))
    is_peak = cv2.compare(
        contrast, np.maximum(cv2.dilate(contrast, _NEIGHBOURHOOD), MIN_CONTRAST), cv2.CMP_GE
    )
    peaks = cv2.findNonZero(is_peak)
    if peaks is None:
        return np.empty((0, 2), dtype=int)
    x, y = np.asarray(peaks, dtype=int).reshape(-1, 2).T
    clutter = cv2.blur(cv2.cvtColor(cv2.absdiff(before, after), cv2.COLOR_BGR2GRAY), (15, 15))
    rank = np.argsort(-(contrast[y, x] / (clutter[y, x] + CLUTTER_FLOOR)), kind="stable")
    return 2 * _spread(np.column_stack([x, y])[rank[: 3 * most]])[:most]


def _strongest(bgr: Image) -> Image:
    blue, green, red = cv2.split(bgr)
    return cv2.max(cv2.max(blue, green), red)


def _spread(xy: Ints) -> Ints:
    """Without the ties that a flat peak gives."""
    is_close = np.abs(xy[:, None] - xy[None]).max(axis=2) <= _NEIGHBOURHOOD.shape[0] // 2
    return xy[~np.tril(is_close, -1).any(axis=1)]
