"""Least squares of many views at once against a contour that has only some of the table's sides."""

import cv2
import numpy as np

from tt3d.calibration.find.outline import MASK_SD_SHARE, convex_hull, extent_px, is_near_border
from tt3d.calibration.fit.fitting import HOLDING, LONGEST_STEP
from tt3d.calibration.fit.markings import OUTLINE, Markings, painted_lines
from tt3d.calibration.fit.view import ELEVATION, SIZE, View, oddness_each
from tt3d.domain.arrays import Bools, Floats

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
