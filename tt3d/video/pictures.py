"""From a decoder's picture to the working one: upright, square pixels, 8 bits, bounded size."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.arrays import Image
from tt3d.domain.camera import NO_CORRECTION, PictureCorrection
from tt3d.domain.frame import Box, Frame, resampled
from tt3d.video.tone_mapping import BT709, ToneMap

ONE_THREAD: dict[str, Any] = (
    {"threads": 1} if "threads" in (VideoReformatter.reformat.__doc__ or "") else {}
)
"""For `reformat`. An older PyAV has no such argument, and uses one thread anyway."""
_FLIP_CODES = {(True, False): 1, (False, True): 0, (True, True): -1}
_PLANAR_8_BIT = {"yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p"}
# Video keeps black at 16 and white at 235.
_BLACK, _GAIN = 16, 255 / 219
_THUMBNAIL_MOST_PX = 450


@dataclass(frozen=True)
class Geometry:
    """The size at which a player shows the video, and the size at which it is analysed."""

    display_width: int
    display_height: int
    width: int
    height: int
    is_transposed: bool = False
    flips: tuple[bool, bool] = (False, False)
    """Left for right and top for bottom, after transposing: every turn and every mirroring."""

    @classmethod
    def of(
        cls,
        picture: VideoFrame,
        pixel_aspect: Fraction | None,
        max_side: int | None,
        correction: PictureCorrection = NO_CORRECTION,
    ) -> Geometry:
        """Work it out from the video's first picture, its tags and what they fail to say."""
        width, height = round(picture.width * (pixel_aspect or 1)), picture.height
        a, b, c, d = _display_matrix(picture)
        is_transposed = abs(b) > abs(a)
        flips = (c < 0, b < 0) if is_transposed else (a < 0, d < 0)
        for _ in range(correction.quarter_turns % 4):
            is_transposed, flips = not is_transposed, (not flips[1], flips[0])
        if is_transposed:
            width, height = height, width
        if correction.widening != 1:
            width = _even(width * correction.widening)
        scale = min(1.0, max_side / max(width, height)) if max_side else 1.0
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        if correction.widening != 1:
            size = _even(size[0]), _even(size[1])
        return cls(width, height, *size, is_transposed, flips)

    def upright(self) -> Geometry:
        """Give the geometry of pictures that have been turned already."""
        return replace(self, is_transposed=False, flips=(False, False))


def _even(length_px: float) -> int:
    return max(2 * round(length_px / 2), 2)


def _display_matrix(picture: VideoFrame) -> list[float]:
    """a, b, c and d, by which a player shows the stored point (x, y) at (ax + cy, bx + dy)."""
    # PyAV refuses a picture's side data as a whole if it does not know one of the kinds.
    with suppress(ValueError):
        if data := picture.side_data.get("DISPLAYMATRIX"):
            return np.frombuffer(bytes(data), np.int32)[[0, 1, 3, 4]].tolist()
    cos, sin = np.cos(np.radians(picture.rotation)), np.sin(np.radians(picture.rotation))
    return [cos, -sin, sin, cos]


def blank_like(picture: VideoFrame, width: int, height: int) -> VideoFrame:
    """Make an unwritten picture with the same format and colours, fit to be kept for seconds.

    Its memory is NumPy's where PyAV allows that. glibc before 2.38 does not reuse FFmpeg's aligned
    blocks once small ones lie between them, so that a long rally would take gigabytes.
    """
    layout = picture.format.name
    # PyAV 15 would round such a picture's height down to a multiple of four.
    if layout == "yuv420p" and width % 2 == height % (2 if ONE_THREAD else 4) == 0:
        # One row more, since FFmpeg's vector code may read past the last one.
        rows = np.empty((height * 3 // 2 + 1, width), np.uint8)
        blank = VideoFrame.from_numpy_buffer(rows[:-1], layout)
    else:
        blank = VideoFrame(width, height, layout)
    blank.colorspace, blank.color_range = picture.colorspace, picture.color_range
    return blank


def plane(picture: VideoFrame, index: int = 0) -> Image:
    """Give one 8-bit plane as (h, w), without a copy."""
    data = picture.planes[index]
    rows = np.frombuffer(memoryview(data), np.uint8, data.height * data.line_size)
    return rows.reshape(data.height, data.line_size)[:, : data.width]


def to_bgr(picture: VideoFrame, colourer: VideoReformatter) -> Image:
    """Convert a picture by its own colour matrix, which PyAV 15 has to be told."""
    options = ONE_THREAD
    if not ONE_THREAD and picture.colorspace == BT709:
        options = {"src_colorspace": Colorspace.ITU709, "dst_colorspace": Colorspace.ITU601}
    return np.ascontiguousarray(colourer.reformat(picture, format="bgr24", **options).to_ndarray())


def thumbnail(shrunk: VideoFrame) -> Image:
    """Shrink the luma to about 320 x 180, where noise averages out and the ball still shows."""
    luma = plane(shrunk)
    # OpenCV halves a picture several times faster than it shrinks one by any other factor.
    while max(luma.shape) > _THUMBNAIL_MOST_PX and min(luma.shape) > 1:
        height, width = luma.shape[0] // 2, luma.shape[1] // 2
        luma = cv2.resize(
            luma[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA
        )
    return luma


class DecodedFrame(Frame):
    """A frame that stays planar, as an encoder takes it, but for the parts that are read."""

    def __init__(
        self,
        t_s: float,
        yuv: VideoFrame,
        colourer: VideoReformatter,
        tone_map: ToneMap | None = None,
    ) -> None:
        super().__init__(t_s, lambda: to_bgr(yuv, colourer), lambda: _full_range(plane(yuv), yuv))
        self.yuv, self._colourer, self._tone_map = yuv, colourer, tone_map

    def lean(self) -> Frame:
        """Give the same frame with only its planes."""
        return DecodedFrame(self.t_s, self.yuv, self._colourer, self._tone_map)

    def for_display(self) -> Frame:
        """Tone-map the frame, if it is of HDR video and that is still to be done."""
        if self._tone_map is None:
            return self
        return DecodedFrame(self.t_s, _tone_mapped(self.yuv, self._tone_map), self._colourer)

    def sampled_gray(self, size: tuple[int, int]) -> Image:
        """Sample the luma at a small `size` (w, h), without converting the rest."""
        return _full_range(cv2.resize(plane(self.yuv), size), self.yuv)

    def region(self, box: Box, size: tuple[int, int]) -> Image:
        """Convert only a part of the picture to BGR, at `size` (w, h).

        It is enlarged before that, as planes, which are half as many numbers; and shrunk after it,
        since their colour has only half the resolution.
        """
        yuv, (left, top, right, bottom) = self.yuv, box
        is_usual = yuv.format.name == "yuv420p" and yuv.color_range != ColorRange.JPEG
        if not is_usual or any(number % 2 for number in (*box, *size)):
            return super().region(box, size)
        w, h = max(size, (right - left, bottom - top))
        i420 = np.empty((h * 3 // 2, w), np.uint8)
        for index, into in enumerate([i420[:h], *i420[h:].reshape(2, h // 2, w // 2)]):
            step = 2 if index else 1
            part = plane(yuv, index)[top // step : bottom // step, left // step : right // step]
            cv2.resize(part, into.shape[::-1], into)
        return resampled(cv2.cvtColor(i420, cv2.COLOR_YUV2BGR_I420), size)


def _tone_mapped(picture: VideoFrame, tone_map: ToneMap) -> VideoFrame:
    mapped = blank_like(picture, picture.width, picture.height)
    for index, converted in enumerate(tone_map.apply(*(plane(picture, n) for n in range(3)))):
        plane(mapped, index)[:] = converted
    mapped.colorspace = BT709
    return mapped


def _full_range(luma: Image, picture: VideoFrame) -> Image:
    if picture.color_range == ColorRange.JPEG:
        return np.ascontiguousarray(luma)
    return cv2.addWeighted(luma, _GAIN, luma, 0, -_BLACK * _GAIN)


class Converter:
    """Converts one video's pictures. It keeps its scalers, which are slow to set up."""

    def __init__(self, geometry: Geometry, tone_map: ToneMap | None = None) -> None:
        self._geometry, self._tone_map = geometry, tone_map
        size = geometry.width, geometry.height
        self._size = size[::-1] if geometry.is_transposed else size
        self._scaler, self._colourer = VideoReformatter(), VideoReformatter()

    def shrink(self, picture: VideoFrame) -> VideoFrame:
        """Make it upright, planar 8-bit YUV at the working size; most video is that already."""
        layout = picture.format.name
        is_planar = layout in _PLANAR_8_BIT and not (
            "422" in layout and self._geometry.is_transposed
        )
        if self._tone_map and self._tone_map.is_needed_to_analyse:
            return _tone_mapped(self._upright_copy(self._scaled(picture)), self._tone_map)
        if self._tone_map and picture.color_range == ColorRange.JPEG:
            is_planar = False
        if (picture.width, picture.height) != self._size or not is_planar:
            return self._upright_copy(self._scaled(picture))
        is_upright = not (self._geometry.is_transposed or any(self._geometry.flips))
        return picture if is_upright else self._upright_copy(picture)

    def frame(self, t_s: float, shrunk: VideoFrame) -> Frame:
        """Wrap `shrunk` in a frame that converts it when it is read."""
        is_due = self._tone_map and not self._tone_map.is_needed_to_analyse
        return DecodedFrame(t_s, shrunk, self._colourer, self._tone_map if is_due else None)

    def _scaled(self, picture: VideoFrame) -> VideoFrame:
        layout = "yuv444p" if picture.format.is_rgb or picture.format.has_palette else "yuv420p"
        return self._scaler.reformat(
            picture,
            *self._size,
            layout,
            interpolation="AREA",
            dst_colorspace=Colorspace.ITU601 if layout == "yuv444p" else None,
            src_color_range=picture.color_range,
            dst_color_range=ColorRange.MPEG,
            **ONE_THREAD,
        )

    def _upright_copy(self, picture: VideoFrame) -> VideoFrame:
        geometry = self._geometry
        flip = _FLIP_CODES.get(geometry.flips)
        upright = blank_like(picture, geometry.width, geometry.height)
        for index in range(3):
            image = plane(picture, index)
            image = cv2.transpose(image) if geometry.is_transposed else image
            plane(upright, index)[:] = image if flip is None else cv2.flip(image, flip)
        return upright
