"""Tells a table from a court painted on a floor, which can have the same lines and a net."""

import cv2
import numpy as np

from tt3d.calibration.fit.markings import OUTLINE, Markings
from tt3d.calibration.fit.ridges import find_ridges
from tt3d.calibration.fit.view import ELEVATION, View
from tt3d.domain.arrays import Floats, Image

# Where a singles line lies in a tennis court's half width, and how clear it is there.
TRAMLINE_SHARE = 0.74
TRAMLINE_STRENGTH = 0.75
# How far beyond its corners a court's lines are sought. A barrier may continue one side of a table
# both ways by chance, so it takes one more.
BEYOND_M = (0.05, 0.22)
MOST_GOING_ON = 2
SHORTEST_REACH_PX = 2
# Places below a side, and how little their colours differ on a plain floor, in grey levels.
BELOW_M = np.array([0.025, 0.04, 0.06, 0.09, 0.13, 0.2])[:, None] * [0, 0, 1]
FLAT_LEVELS = 12


def has_tramlines(bgr: Image, view: View, markings: Markings) -> bool:
    """From behind, a tennis court passes for a table, but for a long line inside a side line."""
    court = markings.court
    x, y = TRAMLINE_SHARE * court.width_m / 2, court.length_m / 2
    side_px, inner_px = view.project(np.array([[court.width_m / 2, 0, 0], [x, 0, 0]]))
    # From low down or from the side, the side line is too near to be told from a second line.
    reach_px = int(abs(side_px[0] - inner_px[0]) * np.sin(view.values[ELEVATION]) / 2)
    if reach_px < SHORTEST_REACH_PX:
        return False
    lines_m = np.array([[[side * x, -y, 0], [side * x, y, 0]] for side in (-1, 1)])
    across_m = markings.across_m[[OUTLINE.stop] * 2]
    strengths = _strengths(bgr, view, markings, lines_m, across_m, reach_px)
    return bool(np.median(strengths, axis=1).max() > TRAMLINE_STRENGTH)


def lines_go_on(bgr: Image, view: View, markings: Markings) -> bool:
    """A table stands above the floor, so its lines end at its corners. A floor's lines go on."""
    ends_m = np.concatenate([markings.ends_m[OUTLINE], markings.ends_m[OUTLINE, ::-1]])
    along = ends_m[:, 1] - ends_m[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    beyond_m = ends_m[:, 1:] + np.array(BEYOND_M)[:, None] * along[:, None]
    across_m = np.tile(markings.across_m[OUTLINE], (2, 1))
    strengths = _strengths(bgr, view, markings, beyond_m, across_m, SHORTEST_REACH_PX)
    return int(np.sum(np.percentile(strengths, 25, axis=1) > TRAMLINE_STRENGTH)) > MOST_GOING_ON


def _strengths(
    bgr: Image, view: View, markings: Markings, ends_m: Floats, across_m: Floats, reach_px: int
) -> Floats:
    """(n, samples): how clearly further lines show, given their ends (n, 2, 3) and widths."""
    # The outline stays first, since for the first four a plain edge may stand in for a line.
    ends_m = np.concatenate([markings.ends_m[OUTLINE], ends_m])
    across_m = np.concatenate([markings.across_m[OUTLINE], across_m])
    lines = Markings(markings.court, ends_m, across_m, np.ones(len(ends_m)))
    return find_ridges(bgr, view, lines, reach_px).strengths[OUTLINE.stop :]


def is_flat(bgr: Image, view: View, markings: Markings) -> bool:
    """Below a table's near sides come its edge, its frame and its shadow, and not plain floor."""
    markings = markings.visible_in(view)
    points_m = markings.points_m[OUTLINE]
    middles_m = markings.court.corners_m + np.roll(markings.court.corners_m, -1, axis=0)
    is_near = middles_m @ view.camera.position_m > np.sum(middles_m**2, axis=1) / 2
    below_m = points_m[is_near & markings.is_visible[OUTLINE]].reshape(-1, 1, 3) - BELOW_M
    uv_px = view.project(below_m).astype(np.float32)
    uv_px = uv_px[view.holds(uv_px).all(axis=1)]
    if not len(uv_px):
        return False
    colours = cv2.remap(bgr, uv_px[..., 0], uv_px[..., 1], cv2.INTER_LINEAR)
    return bool(np.median(np.ptp(colours, axis=1).max(axis=-1)) < FLAT_LEVELS)
