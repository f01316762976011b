"""A camera from four corners that a user placed."""

from dataclasses import replace

import numpy as np

from tt3d.calibration.find.outline import extent_px
from tt3d.calibration.fit.fitting import Correspondences
from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.pose import views_from_corners
from tt3d.calibration.fit.refinement import Fit, snap, with_distortion
from tt3d.domain.arrays import Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError

# How well a finger or a mouse places a corner, and how far the lines are then sought from it, in
# lengths of the picture's longer side.
MARK_SD_SIDES = 0.003
REACH_SIDES = 0.012
# No camera explains corners that the best view misses by this share of their size.
MOST_MISS_SHARE = 0.08


def fit_marked(bgr: Image, marked: MarkedCorners, markings: Markings) -> Fit:
    """The marks drawn onto the lines if those show nearby, else the marks as they are."""
    (h, w), court = bgr.shape[:2], markings.court
    corners_px, sd_px = np.array(marked.corners, float) * [w, h], MARK_SD_SIDES * max(w, h)
    is_four = corners_px.shape == (4, 2) and np.isfinite(corners_px).all()
    views = [
        view
        for view in (views_from_corners(corners_px, court, w, h, sd_px) if is_four else [])
        if np.linalg.norm(view.project(court.corners_m)[:, None] - corners_px, axis=-1).min(1).max()
        < MOST_MISS_SHARE * extent_px(corners_px)
    ]
    if not views:
        raise InputError(
            f"No camera sees a {court.noun} with the marked corners. "
            f"Put one mark on each corner of the {court.noun}."
        )
    fits = [snap(bgr, view, markings, round(REACH_SIDES * max(w, h)) + 2) for view in views]
    best = with_distortion(bgr, max(fits, key=lambda one: one.merit), markings)
    if best.is_borne_out:
        return best
    marks = Correspondences.of_points(court.corners_m, views[0].project(court.corners_m), sd_px)
    information, pull = marks.equations(views[0], np.inf)
    return replace(best, view=views[0], information=information, pull=pull, shown=0 * best.shown)
