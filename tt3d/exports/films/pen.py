"""Drawing on a BGR picture, with smooth edges and to a fraction of a pixel."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import cv2
import numpy as np

from tt3d.domain.arrays import Bools, Floats, Image

Colour = tuple[float, ...]
WHITE: Colour = (255.0, 255.0, 255.0)
_BITS = 4
# A point just before the lens lands this far out, beyond which OpenCV's integers overflow.
_FARTHEST_PX = 20_000
_DASH_WIDTHS = 2.2


@cache
def bgr(colour: str) -> Colour:
    """Read a colour from "#rrggbb"."""
    return tuple(map(float, bytes.fromhex(colour[1:])[::-1]))


def mixed(first: Colour, second: Colour, share: float) -> Colour:
    """Return the colour that is `share` of the way from the first to the second."""
    return tuple(a + share * (b - a) for a, b in zip(first, second, strict=True))


def shaded(colour: Colour, light: float) -> Colour:
    """Return the colour in `light` times as much light."""
    return tuple(min(light * value, 255.0) for value in colour)


def _fixed(uv_px: Floats) -> np.ndarray | None:
    is_usable = np.abs(uv_px).max(initial=0) < _FARTHEST_PX  # False for NaN too.
    return np.round(uv_px * 2**_BITS).astype(np.int32) if is_usable else None


def disc(image: Image, centre_px: Floats, radius_px: float, colour: Colour, rim: int = -1) -> None:
    """Draw a filled disc, or a ring `rim` pixels wide."""
    if (at := _fixed(centre_px)) is not None and 0 < radius_px < _FARTHEST_PX:
        cv2.circle(image, at.tolist(), round(radius_px * 2**_BITS), colour, rim, cv2.LINE_AA, _BITS)


def hull(image: Image, points_px: Floats, colour: Colour) -> None:
    """Fill the convex hull of points (n, 2)."""
    if (points := _fixed(points_px)) is not None:
        cv2.fillConvexPoly(image, cv2.convexHull(points), colour, cv2.LINE_AA, _BITS)


def line(image: Image, points_px: Floats, width_px: float, colour: Colour) -> None:
    """Draw a line through points (n, 2)."""
    if len(points_px) > 1 and (points := _fixed(points_px)) is not None:
        cv2.polylines(image, [points], False, colour, max(round(width_px), 1), cv2.LINE_AA, _BITS)


def path(
    image: Image,
    points_px: Floats,
    is_unsure: Bools,
    width_px: float,
    colour: Colour,
    rim_px: float = 0.0,
) -> None:
    """Draw a line that is dashed on the way to each unsure point. A rim keeps the dashes."""
    is_seen = (np.abs(points_px) < _FARTHEST_PX).all(axis=1)
    points_px, is_unsure = points_px[is_seen], is_unsure[is_seen]
    turns = [0, *(np.flatnonzero(np.diff(is_unsure[1:])) + 1), len(points_px) - 1]
    for first, last in pairwise(turns):
        run = points_px[first : last + 1]
        if len(run) < 2 or not is_unsure[last]:
            line(image, run, width_px + rim_px, colour)
            continue
        way_px = np.concatenate([[0], np.linalg.norm(np.diff(run, axis=0), axis=1).cumsum()])
        dash_px = _DASH_WIDTHS * max(width_px, 2)
        for start_px in np.arange(0, way_px[-1], 2.4 * dash_px):
            ends = [np.interp([start_px, start_px + dash_px], way_px, column) for column in run.T]
            line(image, np.transpose(ends), width_px + rim_px, colour)


@dataclass(frozen=True)
class Sprite:
    """A picture with see-through parts, ready to be laid over many frames."""

    colours: Image
    """Already weighted by their opacity."""
    clearness: Image
    left: int = 0
    top: int = 0

    @classmethod
    def of(cls, bgra: Image, is_weighted: bool = False) -> "Sprite":
        """Make a sprite of a picture, without its empty margins."""
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(bgra[..., 3]))
        bgra = bgra[top : top + height, left : left + width]
        opacity = np.repeat(bgra[..., 3:], 3, axis=2)
        colours = bgra[..., :3] if is_weighted else bgra[..., :3] * (opacity / 255)
        return cls(np.ascontiguousarray(colours, np.uint8), 255 - opacity, left, top)

    @property
    def size(self) -> tuple[int, int]:
        return self.colours.shape[1], self.colours.shape[0]

    def lay(self, image: Image, x: int = 0, y: int = 0) -> None:
        """Lay it on the image. What does not fit is cut off at the right and the bottom."""
        (width, height), x, y = self.size, max(x + self.left, 0), max(y + self.top, 0)
        under = image[y : y + height, x : x + width]
        if under.size:
            fits = np.s_[: under.shape[0], : under.shape[1]]
            dimmed = cv2.multiply(under, self.clearness[fits], scale=1 / 255)
            under[:] = cv2.add(dimmed, self.colours[fits])
