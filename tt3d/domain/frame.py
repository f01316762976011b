"""A decoded picture and its time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import cv2

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera

Box: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""


def resampled(image: Image, size: tuple[int, int]) -> Image:
    """Return the image at `size` (w, h). Halving first is quick, and keeps small things in it."""
    while image.shape[1] > 1.7 * size[0]:
        image = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return image if image.shape[1::-1] == size else cv2.resize(image, size)


class Frame:
    """An upright picture with square pixels. Most frames are never needed in colour, so each
    form is converted when it is first read.

    `t_s` is when the picture was taken, in seconds from the source's first frame. Where repeated
    frames were dropped it lies between the file's own timestamps.
    """

    def __init__(self, t_s: float, bgr: Callable[[], Image], gray: Callable[[], Image]) -> None:
        self.t_s = t_s
        self._bgr = bgr
        self._gray = gray

    @classmethod
    def of(cls, t_s: float, bgr: Image) -> Frame:
        """Make a frame of a picture that is already in memory."""
        return cls(t_s, lambda: bgr, lambda: cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY))

    @cached_property
    def bgr(self) -> Image:
        """(h, w, 3), uint8. Shared between readers: copy it before drawing."""
        return self._bgr()

    @cached_property
    def gray(self) -> Image:
        """(h, w), uint8."""
        return self._gray()

    def lean(self) -> Frame:
        """Return the same frame without what has been converted, in a third of the memory."""
        return Frame(self.t_s, self._bgr, self._gray)

    def for_display(self) -> Frame:
        """Give the frame in the colours that a viewer should see, which differ in HDR video."""
        return self

    def sampled_gray(self, size: tuple[int, int]) -> Image:
        """Return `gray` at a few places only, as (h, w) for a small `size` (w, h)."""
        return cv2.resize(self.gray, size)

    def region(self, box: Box, size: tuple[int, int]) -> Image:
        """Return a part of `bgr` at `size` (w, h), as (h, w, 3)."""
        left, top, right, bottom = box
        return resampled(self.bgr[top:bottom, left:right], size)


@dataclass(frozen=True, eq=False)
class CalibratedFrame:
    """A frame that shows the court, with what is known of its camera before the shot has ended."""

    frame: Frame
    camera: Camera
    """Good to a few pixels: enough to say where to look, and not to measure with."""
    to_shot: Floats
    """(3, 3), takes the camera's movement out of the picture's pixels."""
    panel: Box | None = None
    """The part of the picture that the camera filled, if the rest is another video."""
