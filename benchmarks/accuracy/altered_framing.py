"""Altered copies that show part of the picture, or the picture as part of a larger one."""

from collections.abc import Callable
from functools import cache, partial

import cv2
import numpy as np

from benchmarks.accuracy.alterations import Alteration
from tt3d.domain.arrays import Image


def cropped(bgr: Image, left: float, right: float) -> Image:
    """From one share of the width to another."""
    start, width = (2 * round(share * bgr.shape[1] / 2) for share in (left, right - left))
    return bgr[:, start : start + width]


def upright(bgr: Image, middle: float) -> Image:
    """A 9:16 crop round a share of the width."""
    half = bgr.shape[0] * 9 / 16 / bgr.shape[1] / 2
    return cropped(bgr, middle - half, middle + half)


def inset(bgr: Image, scale: float, corner: tuple[int, int], is_on_black: bool = False) -> Image:
    """Shrunk into a corner, (0, 0) being the top left one, of a picture of the same size."""
    h, w = bgr.shape[:2]
    small = cv2.resize(bgr, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    margin = 0 if is_on_black else w // 64
    left, top = margin + np.array(corner) * (np.array([w, h]) - small.shape[1::-1] - 2 * margin)
    picture = np.zeros_like(bgr) if is_on_black else _backdrop(w, h).copy()
    picture[top : top + small.shape[0], left : left + small.shape[1]] = small
    return picture


def beside(bgr: Image, axis: int) -> Image:
    """After another picture of its own size: below it for axis 0, to its right for axis 1."""
    return np.concatenate([_backdrop(bgr.shape[1], bgr.shape[0]), bgr], axis=axis)


def halves(bgr: Image) -> Image:
    """The middle half of the picture, with another picture to its right."""
    half = cropped(bgr, 0.25, 0.75)
    return np.hstack([half, _backdrop(half.shape[1], half.shape[0])])


def beside_idle_table() -> Callable[[Image, float], Image]:
    """The middle of the picture, and to its left a still of it in which the table is larger."""
    stills: list[Image] = []

    def redraw(bgr: Image, t_s: float) -> Image:
        part, (h, w) = cropped(bgr, 0.2, 0.8), bgr.shape[:2]
        if t_s == 0:
            larger = cv2.getRectSubPix(
                bgr, (round(part.shape[1] / 1.1), round(h / 1.1)), (w / 2, h / 2)
            )
            stills[:] = [cv2.resize(larger, part.shape[1::-1])]
        return np.hstack([stills[0], part])

    return redraw


@cache
def _backdrop(w: int, h: int) -> Image:
    """Patches of colour, like a studio that is out of focus."""
    patches = np.random.default_rng(0).integers(20, 200, (9, 16, 3), np.uint8)
    return cv2.resize(patches, (w, h), interpolation=cv2.INTER_CUBIC)


def _each_frame(redraw: Callable[[Image], Image]) -> Alteration:
    return Alteration(redraw=lambda bgr, t_s: redraw(bgr))


ALTERATIONS = {
    "left-44%-cut": _each_frame(partial(cropped, left=0.44, right=1.0)),
    "right-40%-cut": _each_frame(partial(cropped, left=0.0, right=0.6)),
    "off-centre-crop": _each_frame(partial(cropped, left=0.25, right=1.0)),
    "9:16": _each_frame(partial(upright, middle=0.5)),
    "9:16-off-centre": _each_frame(partial(upright, middle=0.55)),
    "inset-50%": _each_frame(partial(inset, scale=0.5, corner=(1, 1))),
    "inset-65%-on-black": _each_frame(partial(inset, scale=0.65, corner=(0, 0), is_on_black=True)),
    "split-side-by-side": _each_frame(partial(beside, axis=1)),
    "split-stacked": _each_frame(partial(beside, axis=0)),
    "split-halves": _each_frame(halves),
    "idle-table-beside": Alteration(redraw=beside_idle_table()),
}
