"""Rough views of a table that runs out of the picture.

The contour then has only two or three of the table's sides, and leaves open how far the table goes
on. The net settles that. So views from all round are first fitted to the contour, and each of them
then again with each line nearby as the net's tape.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import cv2
import numpy as np

from tt3d.calibration.find.contour_fit import ContourFit
from tt3d.calibration.find.outline import (
    MASK_SD_SHARE,
    convex_hull,
    extent_px,
    is_near_border,
    overlap,
)
from tt3d.calibration.find.segmentation import Mask
from tt3d.calibration.fit.lens import LEAST_OFFSET_SIDES
from tt3d.calibration.fit.markings import Markings, net_shape
from tt3d.calibration.fit.pose import is_plausible
from tt3d.calibration.fit.view import (
    AZIMUTH,
    ELEVATION,
    LOG_SCALE,
    SIZE,
    STAND,
    Rect,
    U,
    V,
    View,
)
from tt3d.domain.arrays import Floats, Image

AZIMUTHS_RAD = np.radians(np.arange(-90, 90, 15))
DISTANCES_LENGTHS = (1.0, 3.5)
ELEVATIONS_RAD = (0.2, 0.45)
# The whole top is first taken to be this many times the part that shows.
AREA_FACTOR = 1.5
DIRECTIONS = 6
TAPES = 8
SHORTEST_RUN_SHARE = 0.05
LEAST_OVERLAP = 0.6
# In squared standard deviations. Real tables cost up to 5, and what the network marks in a
# close-up mostly 8 or more. Stopping there keeps a failed look cheap.
MOST_MISFIT = 7.0
VIEWS_SCORED = 14
VIEWS_TRIED = 3
# What a squared standard deviation costs in a view's score, in which the overlap with the top and
# the likeness of the net count from 0 to 1 each.
MISFIT_COST = 0.04
_LINES_PX = 480


def views_of_part(bgr: Image, mask: Mask, outline_px: Floats, markings: Markings) -> Iterator[View]:
    """Views that explain the contour and a net: the best centred ones, then those of a crop."""
    lines_px = None
    for frame in _frames(bgr.shape[1], bgr.shape[0], mask, outline_px):
        contour = ContourFit(frame, outline_px, markings)
        values, costs = contour.fit(_starts(frame, outline_px, markings))
        if costs.min() > MOST_MISFIT:
            return
        if lines_px is None:
            runs_px = _straight_edges(bgr, mask.box, SHORTEST_RUN_SHARE * extent_px(outline_px))
            lines_px = _likely_tapes(runs_px, mask, extent_px(outline_px)), runs_px
        if not len(lines_px[0]):
            return
        values, costs = contour.fit_with_lines(_best_of_each_direction(values, costs), *lines_px)
        if costs.min() < MOST_MISFIT:
            yield from _best_views(frame, values, costs, mask, outline_px, markings)


def _frames(w: int, h: int, mask: Mask, outline_px: Floats) -> Iterator[View]:
    """The picture with each principal point that is worth trying."""
    yield (centred := View(np.zeros(SIZE), w, h))
    # Cameras are aimed at the table, so a crop through it has the principal point near the net.
    cut_px = outline_px[is_near_border(outline_px, w, h)]
    axis = int(np.argmin(np.minimum(cut_px, [w, h] - cut_px).mean(axis=0)))
    offset_px = (mask.net_middle_px() - centred.principal_px) * np.eye(2)[axis]
    if np.abs(offset_px).max() > LEAST_OFFSET_SIDES * centred.side_px:
        yield centred.recentred(offset_px)


def _best_views(
    frame: View, values: Floats, costs: Floats, mask: Mask, outline_px: Floats, markings: Markings
) -> list[View]:
    """A few different ones of `values` (k, 8), in the picture of `frame`."""
    court = markings.court
    hull_px = convex_hull(outline_px)
    scored: list[tuple[float, View]] = []
    for row in np.argsort(costs)[:VIEWS_SCORED]:
        view = replace(frame, values=values[row])
        if is_plausible(view, court) and (shared := overlap(view, hull_px, court)) > LEAST_OVERLAP:
            likeness = mask.net_likeness(net_shape(view.camera, court))
            scored.append((shared + likeness - MISFIT_COST * costs[row], view))
    best: list[View] = []
    for _, view in sorted(scored, key=lambda pair: -pair[0]):
        if all(_differ(view, other, markings, extent_px(outline_px)) for other in best):
            best.append(view)
    return best[:VIEWS_TRIED]


def _differ(view: View, other: View, markings: Markings, size_px: float) -> bool:
    """Whether the two put the net in different places."""
    tape_px, other_px = view.project(markings.ends_m[-1]), other.project(markings.ends_m[-1])
    apart_px = min(np.abs(tape_px - one).max() for one in (other_px, other_px[::-1]))
    return bool(apart_px > 3 * MASK_SD_SHARE * size_px)


def _starts(frame: View, outline_px: Floats, markings: Markings) -> Floats:
    """(k, 8): views from all round, of about the right size and place."""
    court = markings.court
    log_distances = np.log(np.array(DISTANCES_LENGTHS) * court.length_m)
    stands = np.array(list(product(AZIMUTHS_RAD, ELEVATIONS_RAD, log_distances)))
    values = np.zeros((len(stands), SIZE))
    values[:, STAND] = stands
    area_px = AREA_FACTOR * cv2.contourArea(outline_px.astype(np.float32))
    facing_m2 = court.length_m * court.width_m * np.sin(values[:, ELEVATION])
    values[:, LOG_SCALE] = np.log(np.sqrt(area_px / facing_m2) / frame.side_px)
    values[:, [U, V]] = (outline_px.mean(axis=0) - frame.principal_px) / frame.side_px
    return values


def _best_of_each_direction(values: Floats, costs: Floats) -> Floats:
    directions = np.round(values[:, AZIMUTH] / np.pi * DIRECTIONS) % DIRECTIONS
    order = np.argsort(costs)
    return values[order[np.unique(directions[order], return_index=True)[1]]]


def _straight_edges(bgr: Image, box: Rect, shortest_px: float) -> Floats:
    """Their ends (n, 2, 2), in a box of the picture."""
    left, top, w, h = box
    scale = min(_LINES_PX / max(w, h), 1.0)
    gray = cv2.cvtColor(bgr[top : top + h, left : left + w], cv2.COLOR_BGR2GRAY)
    gray = cv2.resize(gray, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    found = cv2.createLineSegmentDetector().detect(gray)[0]
    if found is None:
        return np.empty((0, 2, 2))
    runs_px = (found.reshape(-1, 2, 2) + 0.5) / scale - 0.5 + [left, top]
    return runs_px[np.linalg.norm(runs_px[:, 1] - runs_px[:, 0], axis=1) > shortest_px]


def _likely_tapes(runs_px: Floats, mask: Mask, size_px: float) -> Floats:
    """The longest different ones of the runs (n, 2, 2) that lie on or near the mask's net."""
    lengths_px = np.linalg.norm(runs_px[:, 1] - runs_px[:, 0], axis=1)
    on_net = mask.net_near(np.linspace(runs_px[:, 0], runs_px[:, 1], 7)).mean(axis=0)
    scores = lengths_px * on_net
    tapes: list[Floats] = []
    for row in np.argsort(-scores)[: 4 * TAPES]:
        is_new = all(_apart_px(runs_px[row], one) > 2 * MASK_SD_SHARE * size_px for one in tapes)
        if scores[row] > 0.1 * scores.max() and is_new:
            tapes.append(runs_px[row])
    return np.reshape(tapes[:TAPES], (-1, 2, 2))


def _apart_px(run_px: Floats, other_px: Floats) -> float:
    """How far a run's ends get from the line through another's."""
    along = other_px[1] - other_px[0]
    return float(np.abs((run_px - other_px[0]) @ [along[1], -along[0]]).max() / np.hypot(*along))
