"""Finds the serve marker: a solid dot or an arrowhead that one side has and the other has not.

A time-out's clock is hollow, a card is a rectangle, and a letter is thinner and has neighbours.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from cv2.typing import Rect

from tt3d.domain.arrays import Image
from tt3d.domain.scoreboard import Row
from tt3d.scoreboard.layouts import Layout
from tt3d.scoreboard.words import Word, cut

# All in heights of a digit.
_SIZES = (0.33, 1.7)
_THINNEST = 0.31
_SMALLEST_ARROW = 0.6
_CLEARANCE = 0.2
_BEYOND = 3.0
_UNIT_PX = 28
_LEAST_CONTRAST = 28
_LEAST_SOLIDITY = 0.85
# A disc fills 0.79 of its box.
_MOST_FILL = 0.89
_MOST_ARROW_FILL = 0.66
_SYMMETRY = 0.8


@dataclass(frozen=True)
class Marker:
    """Whose it is, and the x of its middle."""

    row: Row
    x: float
    is_level: bool
    """With the points, and not above or below them."""


def find_marker(gray: Image, layout: Layout) -> Marker | None:
    """None if neither side has one, or both."""
    found = _markers(gray, layout, 0) + _markers(gray, layout, 1)
    found = [marker for marker in found if marker.is_level] or found
    return found[0] if len({marker.row for marker in found}) == 1 else None


def _markers(gray: Image, layout: Layout, row: Row) -> list[Marker]:
    name, numbers = layout.names[row], [column[row] for column in layout.columns]
    points, box = numbers[-1], layout.box
    unit = points.height
    if layout.is_side_by_side:
        axis = (layout.columns[-1][0].x + layout.columns[-1][1].x) / 2
        left, right = (axis, box.right + 2 * unit) if row else (box.left - 2 * unit, axis)
        top, bottom = points.y - 2.5 * unit, points.y + 2.5 * unit
    else:
        left, right = name.right - 2 * unit, box.right + _BEYOND * unit
        top, bottom = points.y - 1.1 * unit, points.y + 1.1 * unit
    left, top, scale = max(round(left), 0), max(round(top), 0), _UNIT_PX / unit
    strip = cv2.resize(
        cut(gray, left, top, right, bottom), None, None, scale, scale, cv2.INTER_LINEAR
    )
    shapes, found = _shapes(strip), []
    for shape, contour in shapes:
        x, y = left + (shape[0] + shape[2] / 2) / scale, top + (shape[1] + shape[3] / 2) / scale
        is_level = abs(y - points.y) < 0.3 * unit
        is_over = layout.is_side_by_side and abs(x - points.x) < unit
        # A marker close behind the name can be taken for its last letter.
        is_last = x > name.right - 0.7 * unit and shape[3] > 0.55 * _UNIT_PX
        if (
            (is_level or is_over)
            and not any(_holds(word, x, y) for word in (numbers if is_last else [name, *numbers]))
            and not any(_is_hand(shape, other) for other, _ in shapes)
            and _is_marker(strip, contour)
        ):
            found.append(Marker(row, x, is_level))
    return found


def _holds(word: Word, x: float, y: float) -> bool:
    return word.left <= x <= word.right and word.top <= y <= word.bottom


def _shapes(strip: Image) -> list[tuple[Rect, Image]]:
    """The box and the outline of all that has a marker's size, where digits are `_UNIT_PX` high."""
    low, high = (size * _UNIT_PX for size in _SIZES)
    kernel, shapes = np.ones((round(high),) * 2, np.uint8), []
    for operation in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT):
        relief = cv2.morphologyEx(strip, operation, kernel)
        peak = cv2.dilate(relief, np.ones((9, 9), np.uint8))
        ink = ((relief > peak // 2) & (peak > _LEAST_CONTRAST)).view(np.uint8)
        for contour in cv2.findContours(ink, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            box = cv2.boundingRect(contour)
            if low <= box[3] <= high and 0.5 * box[3] <= box[2] <= 1.4 * box[3]:
                shapes.append((box, contour))
    return shapes


def _is_hand(box: Rect, other: Rect) -> bool:
    """Whether a shape lies well inside another, as a clock's hand does."""
    (x, y, width, height), (left, top, across, down) = box, other
    margins = x - left, y - top, left + across - x - width, top + down - y - height
    return min(margins) > 0 and down > 1.7 * height


def _is_arrow(mask: Image, contour: Image) -> bool:
    """Such as <. A letter with a triangular outline differs above and below its middle."""
    _, _, width, height = cv2.boundingRect(contour)
    is_pointed = cv2.contourArea(cv2.convexHull(contour)) < _MOST_ARROW_FILL * width * height
    is_large = height >= _SMALLEST_ARROW * _UNIT_PX
    return is_pointed and is_large and bool((mask & mask[::-1]).sum() > _SYMMETRY * mask.sum())


def _is_blob(mask: Image, contour: Image) -> bool:
    area, (_, sides, _) = cv2.contourArea(contour), cv2.minAreaRect(contour)
    is_convex = area > _LEAST_SOLIDITY * cv2.contourArea(cv2.convexHull(contour))
    is_thick = cv2.distanceTransform(mask, cv2.DIST_L2, 3).max() >= _THINNEST / 2 * _UNIT_PX
    return is_convex and bool(is_thick) and area < _MOST_FILL * sides[0] * sides[1]


def _is_marker(strip: Image, contour: Image) -> bool:
    x, y, width, height = cv2.boundingRect(contour)
    reach = round(_CLEARANCE * _UNIT_PX) + 2
    if min(x, y, strip.shape[1] - x - width, strip.shape[0] - y - height) < reach:
        return False
    patch = strip[y - reach : y + height + reach, x - reach : x + width + reach].astype(np.float32)
    mask = np.zeros(patch.shape, np.uint8)
    cv2.drawContours(mask, [contour], 0, (1,), cv2.FILLED, offset=(reach - x, reach - y))
    if not (_is_arrow(mask, contour) or _is_blob(mask, contour)):
        return False
    outside_px = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3)
    # On its right it may stand close against the next cell.
    ring = patch[:, :-reach][((outside_px > 3) & (outside_px <= reach))[:, :-reach]]
    inner = patch[cv2.erode(mask, np.ones((3, 3), np.uint8)) > 0]
    ground = float(np.median(ring))
    contrast = float(np.median(inner)) - ground
    if abs(contrast) < _LEAST_CONTRAST:
        return False
    is_solid = np.percentile((inner - ground) / contrast, 4) > 0.5
    return bool(is_solid and np.percentile(np.abs(ring - ground), 88) < 0.4 * abs(contrast))
