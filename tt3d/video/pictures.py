"""From a decoder's picture to the working one: upright, square pixels, 8 bits, bounded size."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.arrays import Image
from tt3d.domain.frame import Frame

_TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}
_PLANAR_8_BIT = {"yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p"}
# Video keeps black at 16 and white at 235.
_BLACK, _GAIN = 16, 255 / 219
_THUMBNAIL_MOST_PX = 450
_PQ = 16  # ITU-T H.273's number for the transfer curve.
_HDR_WHITE_NITS = 203.0
# The slope of the luma table in the mid-tones, so that colours keep their strength.
_PQ_CHROMA_GAIN = 1.7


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


def thumbnail(shrunk: VideoFrame) -> Image:
    """The luma at about 320 x 180, where noise has averaged out and the ball still shows."""
    luma = plane(shrunk)
    # OpenCV halves a picture several times faster than it shrinks one by any other factor.
    while max(luma.shape) > _THUMBNAIL_MOST_PX and min(luma.shape) > 1:
        height, width = luma.shape[0] // 2, luma.shape[1] // 2
        luma = cv2.resize(
            luma[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA
        )
    return luma


@cache
def _pq_tables() -> tuple[Image, Image, Image]:
    """Look-up tables for Y, U and V from SMPTE ST 2084, which looks washed out, to ordinary video.

    HLG, the other HDR curve, was designed to be shown as it is.
    """
    levels = np.arange(256.0)
    root = np.clip((levels - _BLACK) * _GAIN / 255, 0, 1) ** (1 / 78.84375)
    nits = 10_000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (
        1 / 0.1593018
    )
    luma = _BLACK + 255 / _GAIN * (nits / (nits + _HDR_WHITE_NITS)) ** (1 / 2.2)
    chroma = np.clip(128 + _PQ_CHROMA_GAIN * (levels - 128), 16, 240).astype(np.uint8)
    return luma.round().astype(np.uint8), chroma, chroma


class DecodedFrame(Frame):
    """A frame that an encoder can take without a round trip through BGR."""

    yuv: VideoFrame | None
    """None if the stored picture is not upright."""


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
        layout = "yuv444p" if picture.format.is_rgb or picture.format.has_palette else "yuv420p"
        shrunk = self._scaler.reformat(
            picture,
            *self._size,
            layout,
            interpolation="AREA",
            dst_colorspace=Colorspace.ITU601 if layout == "yuv444p" else None,
            src_color_range=picture.color_range,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
        if picture.color_trc == _PQ:
            for index, table in enumerate(_pq_tables()):
                plane(shrunk, index)[:] = cv2.LUT(plane(shrunk, index), table)
        return shrunk

    def frame(self, t_s: float, shrunk: VideoFrame) -> Frame:
        """A frame that converts `shrunk` when it is read."""
        frame = DecodedFrame(t_s, lambda: self._bgr(shrunk), lambda: self._gray(shrunk))
        frame.yuv = shrunk if self._turn is None else None
        return frame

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
