"""Places where something small is in this frame and in neither neighbour."""

import cv2
import numpy as np

from tt3d.ball.triples import Triple
from tt3d.domain.arrays import Image, Ints

MIN_CONTRAST = 5
"""Of 255. Below this, compression noise outnumbers the faintest streaks."""
DARK_WEIGHT = 0.5
"""A ball is darker than its background in every colour only before a lamp or a white wall."""
CLUTTER_FLOOR = 6.0
"""Of 255: how much change around a candidate halves its rank."""
_NEIGHBOURHOOD = np.ones((7, 7), np.uint8)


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
