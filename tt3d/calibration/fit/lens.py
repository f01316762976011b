"""Fits the lens: its radial term, and the principal point of a picture cropped off centre.

A plane's picture has eight degrees of freedom and a centred camera seven, so a crop shows as
stripes that no centred camera quite explains, or only a tilted one.
"""

import numpy as np

from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import REACH_PX, Fit, refine, snap, with_distortion
from tt3d.calibration.fit.ridges import find_ridges
from tt3d.calibration.fit.view import HOLDING, LONGEST_STEP, SIZE, Correspondences, View, fit
from tt3d.domain.arrays import Floats, Image

# How far a crop moves the principal point: any crop, as a share of the picture; and a crop of a
# 16:9 picture, as a share of what it lacks of that shape.
OFFSET_SD_SHARE = 0.12
OFFSET_SD_LACKING = 0.3
USUAL_ASPECT = 16 / 9
# The samples of one stripe err together: its 40 are worth about 4.
SAMPLE_WORTH = 0.1
# The fall in squared standard deviations that shows a crop. A court that is cut is a sign of one.
LEAST_GAIN = 4.0
LEAST_GAIN_IN_PART = 1.5
# A camera that is more tilted than this is simply held askew: that is no further sign of a crop.
MOST_TILT_SDS = 2.5
# Nearer the middle than this, in longer sides, the principal point moves no ball by a centimetre.
LEAST_OFFSET_SIDES = 0.06
# The second search for the stripes, and how much more of them it has to find.
AGAIN_REACH_SIDES = 0.012
LEAST_SUPPORT_GAIN = 0.02
# For each round, the reach and the miss that counts half.
_ROUNDS_PX = ((5, 2.0), (REACH_PX, 1.0))
_STEPS = 3


def with_lens(picture: Image, rough: Fit, markings: Markings) -> Fit:
    """The fit with the radial term and the principal point that the stripes ask for."""
    fitted = _with_principal_point(picture, with_distortion(picture, rough, markings), markings)
    if fitted.is_sure or (fitted.view is rough.view and rough.is_whole):
        return fitted
    # A stripe that the wrong lens put out of reach may now be within it.
    again = snap(picture, fitted.view, markings, round(AGAIN_REACH_SIDES * rough.view.side_px) + 2)
    if again.support < fitted.support + LEAST_SUPPORT_GAIN:
        return fitted
    return _with_principal_point(picture, with_distortion(picture, again, markings), markings)


def _with_principal_point(picture: Image, rough: Fit, markings: Markings) -> Fit:
    """The fit with the principal point that the stripes clearly ask for, or else a centred one."""
    view = rough.view
    for reach_px, outlier_px in _ROUNDS_PX:
        found = find_ridges(picture, view, markings.visible_in(view), reach_px).correspondences
        found = found.weighted(SAMPLE_WORTH)
        for _ in range(_STEPS):
            view = _stepped(view, found, outlier_px)
    plain = fit(fit(centred(rough.view), found, np.inf, _STEPS), found, outlier_px, _STEPS)
    gain = _cost(plain, found, outlier_px) - _cost(view, found, outlier_px)
    is_far = np.abs(_off_centre_px(view)).max() > LEAST_OFFSET_SIDES * view.side_px
    if is_far and gain > (LEAST_GAIN if rough.is_whole else LEAST_GAIN_IN_PART):
        return refine(picture, view, markings)
    return refine(picture, plain, markings) if _off_centre_px(rough.view).any() else rough


def centred(view: View) -> View:
    """The view with its principal point in the middle of its picture or panel."""
    return view.recentred(-_off_centre_px(view))


def _off_centre_px(view: View) -> Floats:
    """(2,), from the middle of the view's `rect` to its principal point."""
    left, top, w, h = view.rect
    return view.principal_offset_px - np.array([left + (w - view.w) / 2, top + (h - view.h) / 2])


def _offset_sd_px(view: View) -> Floats:
    """(2,)"""
    w, h = view.rect[2:]
    lacking_px = np.maximum([h * USUAL_ASPECT - w, w / USUAL_ASPECT - h], 0)
    return np.hypot(OFFSET_SD_SHARE * np.array([w, h]), OFFSET_SD_LACKING * lacking_px)


def _stepped(view: View, found: Correspondences, outlier_px: float) -> View:
    """One Gauss-Newton step in the view's values and its principal point together."""
    nudged = [view.recentred(step_px) for step_px in np.eye(2)]
    uv_px, slopes = view.linearised(found.points_m)
    slopes = np.dstack([slopes, *(one.project(found.points_m) - uv_px for one in nudged)])
    deviations, usual_rows = view.oddness()
    usual_rows = np.column_stack([usual_rows, *(one.oddness()[0] - deviations for one in nudged)])
    sd_px, misses_px = _offset_sd_px(view), found.misses_px(view)
    roots = np.sqrt(found.weights / (1 + (misses_px / outlier_px) ** 2))
    rows = np.vstack(
        [
            np.einsum("ni,nij->nj", found.normals, slopes) * roots[:, None],
            usual_rows,
            np.eye(2, SIZE + 2, SIZE) / sd_px[:, None],
        ]
    )
    off_centre = _off_centre_px(view) / sd_px
    misses = np.concatenate([misses_px * roots, -deviations, -off_centre])
    matrix = rows.T @ rows + np.diag(np.pad(HOLDING, (0, 2)))
    step = np.linalg.solve(matrix, rows.T @ misses)
    step /= max(1.0, np.max(np.abs(step) / np.append(LONGEST_STEP, sd_px)))
    return view.moved(step[:SIZE]).recentred(step[SIZE:])


def _cost(view: View, found: Correspondences, outlier_px: float) -> float:
    """Cauchy's loss and the priors, in squared standard deviations."""
    losses = outlier_px**2 * np.log1p((found.misses_px(view) / outlier_px) ** 2)
    off_centre = _off_centre_px(view) / _offset_sd_px(view)
    focal, horizon = view.oddness()[0]
    odd = focal**2 + min(abs(horizon), MOST_TILT_SDS) ** 2
    return float(found.weights @ losses + odd + off_centre @ off_centre)
