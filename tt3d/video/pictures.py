"""From a decoder's picture to the working one: upright, square pixels, 8 bits, bounded size."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import ColorRange, VideoReformatter

from tt3d.domain.arrays import Image
from tt3d.domain.frame import Frame

_TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}
_PLANAR_8_BIT = {"yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p"}
# Video keeps black at 16 and white at 235.
_BLACK, _GAIN = 16, 255 / 219


@dataclass(frozen=True)
class Geometry:
    """The size at which a player shows the video, and the size at which it is analysed."""

    display_width: int
    display_height: int
    width: int
    height: int
    quarter_turns: int
    """Anticlockwise, from the stored picture to the upright one."""

    @classmethod
    def of(
        cls, picture: VideoFrame, pixel_aspect: Fraction | None, max_side: int | None
    ) -> Geometry:
        """From the video's first picture."""
        width, height = round(picture.width * (pixel_aspect or 1)), picture.height
        turns = round(picture.rotation / 90) % 4
        if turns % 2:
            width, height = height, width
        scale = min(1.0, max_side / max(width, height)) if max_side else 1.0
        return cls(
            width, height, max(round(width * scale), 1), max(round(height * scale), 1), turns
        )


def plane(picture: VideoFrame, index: int = 0) -> Image:
    """One 8-bit plane as (h, w), without a copy."""
    data = picture.planes[index]
    rows = np.frombuffer(memoryview(data), np.uint8, data.height * data.line_size)
    return rows.reshape(data.height, data.line_size)[:, : data.width]


class Converter:
    """Converts one video's pictures. It keeps its scalers, which are slow to set up."""

    def __init__(self, geometry: Geometry) -> None:
        self._turn = _TURNS.get(geometry.quarter_turns)
        size = geometry.width, geometry.height
        self._size = size[::-1] if geometry.quarter_turns % 2 else size
        self._scaler, self._colourer = VideoReformatter(), VideoReformatter()

    def shrink(self, picture: VideoFrame) -> VideoFrame:
        """Planar 8-bit YUV at the working size, not yet turned; most video is that already."""
        if (picture.width, picture.height) == self._size and picture.format.name in _PLANAR_8_BIT:
            return picture
        return self._scaler.reformat(
            picture, *self._size, "yuv420p", interpolation="AREA", threads=1
        )

    def frame(self, t_s: float, shrunk: VideoFrame) -> Frame:
        """A frame that converts `shrunk` when it is read."""
        return Frame(t_s, lambda: self._bgr(shrunk), lambda: self._gray(shrunk))

    def _bgr(self, shrunk: VideoFrame) -> Image:
        return self._upright(
            self._colourer.reformat(shrunk, format="bgr24", threads=1).to_ndarray()
        )

    def _gray(self, shrunk: VideoFrame) -> Image:
        luma = plane(shrunk)
        if shrunk.color_range != ColorRange.JPEG:
            luma = cv2.addWeighted(luma, _GAIN, luma, 0, -_BLACK * _GAIN)
        return self._upright(luma)

    def _upright(self, image: Image) -> Image:
        return np.ascontiguousarray(image) if self._turn is None else cv2.rotate(image, self._turn)
