"""The panels of a composed picture: an inset, the halves of a split screen, a picture with bars."""

import cv2
import numpy as np

from tt3d.calibration.fit.view import Rect
from tt3d.domain.arrays import Bools, Floats, Image, Ints

# A seam is a step in brightness of this many grey levels more than twice those on either side.
LEAST_STEP = 2
# Along these shares of the sides on average, of the worst one, and of the one side of a half.
# Elsewhere the two pictures may happen to be alike.
LEAST_SEAM_SHARE = 0.55
WEAKEST_SEAM_SHARE = 0.25
LEAST_HALF_SEAM_SHARE = 0.65
# In a smaller panel, by the picture's longer side, the ball is too small to see.
SMALLEST_SIDES = 0.24
# A panel that nearly fills the picture is the picture.
LARGEST_AREA_SHARE = 0.85
ASPECTS = np.array([16 / 9, 4 / 3, 9 / 16])
ASPECT_TOLERANCE = 0.012
# A second box may borrow the first one's seams, so its own have to be about as clear.
SECOND_SHARE = 0.85
MOST_PANELS = 4
_SEAMS_TRIED = 10
# Scaling and compression spread a step over this many pixels on either side.
_SPREAD_PX = 2


def find_panels(bgr: Image) -> list[Rect]:
    """Boxes with the shape of a video, or halves of the picture, that seams bound on every side.

    They do not overlap, and the clearest comes first. An ordinary picture has none.
    """
    gray = cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    h, w = gray.shape
    if min(h, w) < 16 * _SPREAD_PX:
        return []
    boxes, shares = _bounded_boxes(gray)
    panels: list[Rect] = []
    for (left, top, width, height), share in zip(boxes.tolist(), shares, strict=True):
        box = (left, top, width, height)
        least = max(_least_share(box, gray), SECOND_SHARE * shares[0] * bool(panels))
        if share > least and not any(_overlap(box, other) for other in panels):
            panels.append(box)
    return panels[:MOST_PANELS]


def _bounded_boxes(gray: Image) -> tuple[Ints, Floats]:
    """Boxes (n, 4) of a panel's shape and the shares (n,) of seam round them, the highest first."""
    h, w = gray.shape
    (columns, down), (rows, across) = _seams(cv2.transpose(gray)), _seams(gray)
    (i, j), (k, m) = np.triu_indices(len(columns), 1), np.triu_indices(len(rows), 1)
    i, j, k, m = (one.ravel() for one in np.broadcast_arrays(i[:, None], j[:, None], k, m))
    left, right, top, bottom = columns[i], columns[j], rows[k], rows[m]
    sides = [(down[n, bottom] - down[n, top]) / (bottom - top) for n in (i, j)]
    sides += [(across[n, right] - across[n, left]) / (right - left) for n in (k, m)]
    is_inner = np.array([left > 0, right < w, top > 0, bottom < h])
    shares = np.sum(sides, axis=0, where=is_inner) / np.maximum(is_inner.sum(axis=0), 1)
    is_bounded = np.min(sides, axis=0, where=is_inner, initial=1) > WEAKEST_SEAM_SHARE
    boxes = np.column_stack([left, top, right - left, bottom - top])
    kept = np.flatnonzero(is_bounded & (shares > LEAST_SEAM_SHARE) & _could_be_panel(boxes, w, h))
    kept = kept[np.argsort(-shares[kept])]
    return boxes[kept], shares[kept]


def _seams(gray: Image) -> tuple[Ints, Ints]:
    """The n rows that a level seam may lie above, with both borders, and (n, w + 1) in how many
    pixels it shows to the left of each column."""
    h, w = gray.shape
    steps = cv2.copyMakeBorder(cv2.absdiff(gray[1:], gray[:-1]), 4, 4, 0, 0, cv2.BORDER_CONSTANT)
    here, beside, further = (
        cv2.max(steps[3 - n :][: h + 1], steps[3 + n :][: h + 1]) for n in range(3)
    )
    # The scene's own edges are softer, and stray from row to row.
    is_sharp = here > cv2.convertScaleAbs(further, alpha=2, beta=LEAST_STEP)
    # Scaling may have put a seam between two rows.
    is_seam = is_sharp & (here >= cv2.convertScaleAbs(beside, alpha=0.6))
    lengths = np.count_nonzero(is_seam, axis=1)
    rows: list[int] = []
    for row in np.argsort(-lengths)[: 3 * _SEAMS_TRIED].tolist():
        is_long = lengths[row] > WEAKEST_SEAM_SHARE * SMALLEST_SIDES * max(w, h) * ASPECTS.min()
        if is_long and all(abs(row - other) > _SPREAD_PX for other in (0, *rows, h)):
            rows.append(row)
    rows = sorted(rows[:_SEAMS_TRIED])
    rows = [0, *rows, h]
    return np.array(rows), np.pad(is_seam[rows].cumsum(axis=1), ((0, 0), (1, 0)))


def _could_be_panel(boxes: Ints, w: int, h: int) -> Bools:
    width, height = boxes[:, 2:].T
    has_size = np.maximum(width, height) >= SMALLEST_SIDES * max(w, h)
    has_size &= width * height <= LARGEST_AREA_SHARE * w * h
    has_shape = np.abs((width / height)[:, None] / ASPECTS - 1).min(axis=1) < ASPECT_TOLERANCE
    return has_size & (has_shape | _is_half(boxes, w, h))


def _is_half(boxes: Ints, w: int, h: int) -> Bools:
    halves = [(0, 0, w / 2, h), (w / 2, 0, w / 2, h), (0, 0, w, h / 2), (0, h / 2, w, h / 2)]
    return np.abs(boxes[..., None, :] - np.array(halves)).max(axis=-1).min(axis=-1) <= _SPREAD_PX


def _least_share(box: Rect, gray: Image) -> float:
    """A barrier or a door frame can cross a whole picture too. So a band from border to border
    has to be a half with a clear seam, or lie in the middle, or between plain bars."""
    (left, top, width, height), (h, w) = box, gray.shape
    if width < w and height < h:
        return LEAST_SEAM_SHARE
    if max(abs(2 * left + width - w), abs(2 * top + height - h)) <= _SPREAD_PX:
        return LEAST_SEAM_SHARE
    outside = np.ones(gray.shape, np.uint8)
    outside[top : top + height, left : left + width] = 0
    if cv2.meanStdDev(gray, mask=outside)[1].item() < LEAST_STEP:
        return LEAST_SEAM_SHARE
    return LEAST_HALF_SEAM_SHARE if _is_half(np.array(box), w, h) else 1.0


def _overlap(one: Rect, other: Rect) -> bool:
    return all(
        one[axis] < other[axis] + other[axis + 2] and other[axis] < one[axis] + one[axis + 2]
        for axis in (0, 1)
    )
