"""A decoded picture and its time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import cv2

from tt3d.domain.arrays import Image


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
        """From a picture that is already in memory."""
        return cls(t_s, lambda: bgr, lambda: cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY))

    @cached_property
    def bgr(self) -> Image:
        """(h, w, 3), uint8. Shared between readers: copy it before drawing."""
        return self._bgr()

    @cached_property
    def gray(self) -> Image:
        """(h, w), uint8."""
        return self._gray()
