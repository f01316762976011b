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

from tt3d.calibration.find.candidates import Mask
from tt3d.calibration.find.outline import (
    MASK_SD_SHARE,
    convex_hull,
    extent_px,
    is_near_border,
    overlap,
)
from tt3d.calibration.fit.lens import LEAST_OFFSET_SIDES
from tt3d.calibration.fit.markings import OUTLINE, Markings, net_shape, painted_lines
from tt3d.calibration.fit.pose import is_plausible
from tt3d.calibration.fit.view import (
    AZIMUTH,
    ELEVATION,
    HOLDING,
    LOG_SCALE,
    LONGEST_STEP,
    SIZE,
    STAND,
    Rect,
    U,
    V,
    View,
    oddness_each,
)
from tt3d.domain.arrays import Bools, Floats, Image

CONTOUR_POINTS = 48
# Neighbouring points of a contour stray together: all of them are worth about this many.
CONTOUR_WORTH = 12
# A point this many standard deviations inside the hull is on something that stands before the top.
DENT_SDS = 4
# In standard deviations of the mask's edge.
LINE_SD = 0.5
# In squared standard deviations: saying that the mask stops short of an end, and a centre line.
HIDDEN_END_COST = 5.0
CENTRE_LINE_GAIN = 5.0
BEST_TAPED = 32
# A run may be the centre line if it is this near, by its distance from a side, and this parallel.
CENTRE_REACH = 0.4
CENTRE_SLANT = 0.25
# For each step, the miss that counts half, in standard deviations.
_FIRST_STEPS = (8, 8, 4, 4, 2, 2)
_LAST_STEPS = (4, 4, 2, 2, 1, 1, 1)
_NUDGE = 1e-5


class ContourFit:
    """Each point is drawn to the nearest side. Values are (k, 8), and costs (k,) are in squared
    standard deviations."""

    def __init__(self, frame: View, outline_px: Floats, markings: Markings) -> None:
        self._frame, self._sd_px = frame, MASK_SD_SHARE * extent_px(outline_px)
        points_px = outline_px[:: max(1, len(outline_px) // CONTOUR_POINTS)]
        hull_px = convex_hull(outline_px).astype(np.float32)
        depths_px = [cv2.pointPolygonTest(hull_px, one, True) for one in points_px.tolist()]
        points_px = points_px[np.less(depths_px, DENT_SDS * self._sd_px)]
        self._is_cut = is_near_border(points_px, frame.w, frame.h)
        self._points = np.column_stack([points_px, np.ones(len(points_px))])
        # The outline, the tape and the centre line.
        self._ends_m = np.concatenate(
            [painted_lines(markings.court)[OUTLINE], markings.ends_m[:-3:-1]]
        )
        self._end_sides = np.flatnonzero(~markings.is_lengthwise[OUTLINE])

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The fitted values and their costs."""
        is_cut = np.tile(self._is_cut, (len(values), 1))
        return self._descend(values, is_cut, np.empty((len(values), 0, 2, 2)), _FIRST_STEPS)

    def fit_with_lines(
        self, values: Floats, tapes_px: Floats, runs_px: Floats
    ) -> tuple[Floats, Floats]:
        """Each view again with each of `tapes_px` as the net's tape, also with either end taken to
        lie beyond where the mask stops. Then the best of them again with one of `runs_px` as the
        centre line. Both are ends (n, 2, 2) of straight edges."""
        sides = (self._frame.lines_each(values, self._ends_m[OUTLINE]) @ self._points.T).argmax(1)
        is_hidden = np.concatenate([sides == side for side in (-1, *self._end_sides)])
        is_hidden &= ~self._is_cut
        rows = np.flatnonzero(is_hidden.any(axis=1) | (np.arange(len(is_hidden)) < len(values)))
        each_px, rows = np.tile(tapes_px, (len(rows), 1, 1)), np.repeat(rows, len(tapes_px))
        starts, is_cut = values[rows % len(values)], is_hidden[rows] | self._is_cut
        hiding = HIDDEN_END_COST * (rows >= len(values))
        taped, costs = self._descend(starts, is_cut, each_px[:, None], _LAST_STEPS)
        best = np.argsort(costs + hiding)[:BEST_TAPED]
        centres_px = self._centre_lines(taped[best], runs_px)
        is_found = np.isfinite(centres_px[:, 0, 0])
        best, lines_px = best[is_found], np.stack([each_px[best], centres_px], axis=1)[is_found]
        if not len(best):
            return taped, costs + hiding
        lined, lined_costs = self._descend(taped[best], is_cut[best], lines_px, _LAST_STEPS[2:])
        lined_costs += hiding[best] - CENTRE_LINE_GAIN
        return np.concatenate([taped, lined]), np.concatenate([costs + hiding, lined_costs])

    def _centre_lines(self, values: Floats, runs_px: Floats) -> Floats:
        """(k, 2, 2): for each view the longest run along the middle of its top, or NaN."""
        lines = self._frame.lines_each(values, self._ends_m[OUTLINE])
        ends = np.concatenate([runs_px, np.ones((len(runs_px), 2, 1))], axis=-1)
        inside_px = -np.einsum("ksi,nei->ksne", lines, ends)
        centre = self._frame.lines_each(values, self._ends_m[-1:])[:, 0]
        aside_px = np.einsum("ki,nei->kne", centre, ends)
        to_side_px = np.delete(inside_px, self._end_sides, axis=1).min(axis=1)
        is_along = np.all(np.abs(aside_px) < CENTRE_REACH * to_side_px, axis=-1)
        is_along &= inside_px.mean(axis=-1).min(axis=1) > 0
        lengths_px = np.linalg.norm(runs_px[:, 1] - runs_px[:, 0], axis=1)
        is_along &= np.abs(aside_px[..., 0] - aside_px[..., 1]) < CENTRE_SLANT * lengths_px
        longest_px = runs_px[np.argmax(is_along * lengths_px, axis=1)]
        return np.where(is_along.any(axis=1)[:, None, None], longest_px, np.nan)

    def _descend(
        self, values: Floats, is_cut: Bools, lines_px: Floats, outlier_sds: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """Gauss-Newton under Cauchy's loss, with the radial term held."""
        n, worth = len(self._points), CONTOUR_WORTH / max(len(self._points), 1)
        for outlier_sd in outlier_sds:
            misses = self._misses(values[:, None] + np.eye(SIZE, k=-1) * _NUDGE, is_cut, lines_px)
            slopes = np.pad((misses[:, 1:] - misses[:, :1]) / _NUDGE, ((0, 0), (0, 1), (0, 0)))
            weights = np.ones_like(misses[:, 0])
            weights[:, :n] = worth / (1 + (misses[:, 0, :n] / outlier_sd) ** 2)
            weighted = slopes * weights[:, None]
            # The damping keeps what the lines leave open from running away.
            matrices = weighted @ slopes.transpose(0, 2, 1) + np.diag(HOLDING + LONGEST_STEP**-2)
            steps = -np.linalg.solve(matrices, weighted @ misses[:, 0, :, None])[..., 0]
            values = values + steps / np.maximum(np.abs(steps / LONGEST_STEP).max(1), 1)[:, None]
            values[:, ELEVATION] = np.clip(values[:, ELEVATION], 0.02, 1.4)
        squares = self._misses(values[:, None], is_cut, lines_px)[:, 0] ** 2
        return values, worth * 2 * np.log1p(squares[:, :n] / 2).sum(1) + squares[:, n:].sum(1)

    def _misses(self, values: Floats, is_cut: Bools, lines_px: Floats) -> Floats:
        """(k, m, ...) in standard deviations, for `values` (k, m, 8): the contour's, then others.

        At the points that `is_cut` (k, n) names, the mask ends where the table need not.
        `lines_px` (k, n, 2, 2) has each view's tape and centre line, or the first, or neither.
        """
        flat = values.reshape(-1, SIZE)
        lines = self._frame.lines_each(flat, self._ends_m).reshape(*values.shape[:2], -1, 3)
        outside = (lines[:, :, OUTLINE] @ self._points.T).max(axis=2) / self._sd_px
        outside[is_cut[:, None] & (outside < 0)] = 0
        misses = [outside, oddness_each(flat).reshape(*values.shape[:2], 2)]
        for index in range(lines_px.shape[1]):
            line = lines[:, :, OUTLINE.stop + index]
            apart_px = line[..., :2] @ lines_px[:, index].transpose(0, 2, 1) + line[..., 2:]
            misses.append(apart_px / (LINE_SD * self._sd_px))
        return np.concatenate(misses, axis=-1)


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
