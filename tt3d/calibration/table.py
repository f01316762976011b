"""Finds a table in one picture: mask, corners, pose, then the stripes."""

from collections.abc import Iterator

import numpy as np

from tt3d.calibration.corners import find_corners
from tt3d.calibration.markings import Markings, markings_of
from tt3d.calibration.outline import (
    MASK_SD_SHARE,
    extent_px,
    fit_outline,
    overlap,
    views_of_outline,
)
from tt3d.calibration.pose import is_plausible, views_from_corners
from tt3d.calibration.refinement import Fit, snap
from tt3d.calibration.ridges import brightness
from tt3d.calibration.segmentation import segment, segment_around
from tt3d.calibration.view import View
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import Court

# A smaller table leaves the ball under two pixels wide.
SHORTEST_SIDES = 0.08
REACH_SHARE = 0.03
LEAST_OVERLAP = 0.6
OTHER_VIEWS = 3
# The table in play is the large one in the middle. Another is tried only if it is nearly as much so.
RIVAL_SHARE = 0.6
OFF_CENTRE_SD = 0.3


def table_markings(court: Court) -> Markings:
    """The stripes of a table, as wide as the rules make them."""
    return markings_of(court, outline_m=0.02, inner_m=0.003, tape_m=0.015, level_net_m=1.7)


def find_table(bgr: Image, markings: Markings) -> list[Fit]:
    """Fits to the picture's main table that agree with its mask; none if it has no table."""
    h, w = bgr.shape[:2]
    outlines = [one for one in segment(bgr).outlines() if _could_be_whole(one, w, h)]
    outlines.sort(key=lambda one: -_prominence(one, w, h))
    fits: list[Fit] = []
    for rough_px in outlines[:2]:
        if _prominence(rough_px, w, h) < RIVAL_SHARE * _prominence(outlines[0], w, h):
            break
        if fits := _fit_table(bgr, _closer_outline(bgr, rough_px), markings):
            break
    return fits


def _could_be_whole(outline_px: Floats, w: int, h: int) -> bool:
    """False for specks, and for the piece of a table that runs out of a close-up."""
    on_border = np.any((outline_px < 3) | (outline_px > [w - 4, h - 4]), axis=1)
    return extent_px(outline_px) > SHORTEST_SIDES * max(w, h) and on_border.mean() < 0.2


def _prominence(outline_px: Floats, w: int, h: int) -> float:
    off_centre = np.linalg.norm(outline_px.mean(axis=0) / [w, h] - 0.5) / OFF_CENTRE_SD
    return extent_px(outline_px) * float(np.exp(-(off_centre**2) / 2))


def _closer_outline(bgr: Image, rough_px: Floats) -> Floats:
    outlines = segment_around(bgr, rough_px).outlines()
    return outlines[0] if outlines else rough_px


def _rough_views(outline_px: Floats, court: Court, w: int, h: int) -> Iterator[View]:
    """The paper's view from four corners, then others for when a player or a low camera hides an
    edge."""
    if (corners_px := find_corners(outline_px)) is not None:
        sd_px = 2 * MASK_SD_SHARE * extent_px(outline_px)
        yield from views_from_corners(corners_px, court, w, h, sd_px)
    yield from views_of_outline(outline_px, court, w, h, OTHER_VIEWS)


def _fit_table(bgr: Image, outline_px: Floats, markings: Markings) -> list[Fit]:
    gray, court = brightness(bgr), markings.court
    reach_px = int(np.clip(REACH_SHARE * extent_px(outline_px), 6, 24))
    fits = []
    for view in _rough_views(outline_px, court, gray.shape[1], gray.shape[0]):
        view = fit_outline(view, outline_px, court)
        if overlap(view, outline_px, court) < LEAST_OVERLAP:
            continue
        found = snap(gray, view, markings, reach_px)
        if (
            is_plausible(found.view, court)
            and overlap(found.view, outline_px, court) > LEAST_OVERLAP
        ):
            fits.append(found)
            if found.is_sure:
                break
    return fits
