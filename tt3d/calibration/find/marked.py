"""A camera from marks that a user placed: the four corners, or any four landmarks."""

from dataclasses import replace

import numpy as np

from tt3d.calibration.find.outline import extent_px
from tt3d.calibration.find.panels import find_panels
from tt3d.calibration.fit.lens import with_lens
from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.pose import views_from_corners, views_from_points
from tt3d.calibration.fit.refinement import Fit, snap
from tt3d.calibration.fit.view import Correspondences, Rect, View
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.sport import FEWEST_MARKS, Court, landmarks_m

# How well a finger or a mouse places a mark, and how far the lines are then sought from it, in
# lengths of the picture's longer side.
MARK_SD_SIDES = 0.003
REACH_SIDES = 0.012
# No camera explains corners that the best view misses by this share of their size.
MOST_MISS_SHARE = 0.08
# Marks that all lie this near one line, in widths of the court, leave the camera free to turn.
LEAST_SPREAD_WIDTHS = 0.15


def fit_marked(bgr: Image, marked: MarkedCorners, markings: Markings) -> Fit:
    """The marks drawn onto the lines if those show nearby, else the marks as they are.

    Raises InputError for marks that no camera explains.
    """
    (h, w), court = bgr.shape[:2], markings.court
    points_m = _marked_points(marked, court)
    marks_px, sd_px = np.array(marked.corners, float) * [w, h], MARK_SD_SIDES * max(w, h)
    box = _panel_of(marks_px, bgr)
    inside_px = marks_px - box[:2]
    if marked.landmarks:
        views = views_from_points(points_m, inside_px, court, *box[2:], sd_px)
    else:
        views = views_from_corners(inside_px, court, *box[2:], sd_px)
        views = [view for view in views if _explains(view, court, inside_px)]
    views = [view if box[2:] == (w, h) else view.placed(box, w, h) for view in views]
    if not views:
        what = (
            "the point that its number names"
            if marked.landmarks
            else f"a corner of the {court.noun}"
        )
        raise InputError(
            f"No camera sees a {court.noun} with these marks. Put each mark on {what}."
        )
    fits = [snap(bgr, view, markings, round(REACH_SIDES * max(w, h)) + 2) for view in views]
    best = with_lens(bgr, max(fits, key=lambda one: one.merit), markings)
    if best.is_confirmed:
        return best
    marks = Correspondences.of_points(points_m, views[0].project(points_m), sd_px)
    information, pull = marks.equations(views[0], np.inf)
    return replace(best, view=views[0], information=information, pull=pull, shown=0 * best.shown)


def _marked_points(marked: MarkedCorners, court: Court) -> Floats:
    """(n, 3), in the order of the marks if those are named."""
    names, known = marked.landmarks, landmarks_m(court)
    if not np.isfinite(marked.corners).all() or len(marked.corners) != (len(names) or 4):
        raise InputError(f"Mark the four corners of the {court.noun}, or name every mark.")
    if not names:
        return court.corners_m
    if len(set(names)) < len(names) or not set(names) <= known.keys():
        raise InputError(f"Each mark has to be a different one of: {', '.join(known)}.")
    points_m = np.array([known[name] for name in names])
    spreads_m = np.linalg.svd(points_m - points_m.mean(axis=0), compute_uv=False)
    if len(names) < FEWEST_MARKS or spreads_m[1] < LEAST_SPREAD_WIDTHS * court.width_m:
        raise InputError(
            f"Mark at least {FEWEST_MARKS} points, not all along one line or at the net."
        )
    return points_m


def _panel_of(marks_px: Floats, bgr: Image) -> Rect:
    """The panel that holds all the marks, or else the whole picture."""
    for box in find_panels(bgr):
        if np.all((marks_px >= box[:2]) & (marks_px <= np.add(box[:2], box[2:]))):
            return box
    return 0, 0, bgr.shape[1], bgr.shape[0]


def _explains(view: View, court: Court, corners_px: Floats) -> bool:
    misses_px = np.linalg.norm(view.project(court.corners_m)[:, None] - corners_px, axis=-1)
    return bool(misses_px.min(axis=1).max() < MOST_MISS_SHARE * extent_px(corners_px))
