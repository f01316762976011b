"""The tables that the network sees in a picture and in its panels, the likeliest first."""

from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.calibration.find.outline import extent_px, is_near_border, is_on_border
from tt3d.calibration.find.panels import find_panels
from tt3d.calibration.find.segmentation import segment
from tt3d.calibration.fit.view import Rect
from tt3d.domain.arrays import Floats, Image

# By the longer side of its panel: a smaller table leaves the ball under two pixels wide.
SHORTEST_SIDES = 0.08
# The faintest table that could be fitted had 2.2, and failing on a fainter one is dear.
LEAST_LOGIT = 1.5
# The share of a contour that lies on the picture's border: of a table that lacks more than a
# corner, and of a close-up that shows too little of one.
CUT_ON_BORDER = 0.1
MOST_ON_BORDER = 0.6
# The table in play is usually the large, whole one in the middle.
OFF_CENTRE_SD = 0.3
CUT_PROMINENCE = 0.55
# With less of the picture outside its panels, no table is sought there.
LEAST_REST_SHARE = 0.15
# A contour with this share inside panels is of a table that the look at them has found.
IN_PANEL_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Candidate:
    """A contour (n, 2) in the pixels of a rectangle: a panel, or the whole picture."""

    outline_px: Floats
    rect: Rect
    logit: float
    """The network's median inside it: about 10 on a clear table, and 3 on a floor or a wall."""

    @property
    def on_border(self) -> float:
        """The share of the contour that lies where the rectangle ends."""
        return float(is_on_border(self.outline_px, *self.rect[2:]).mean())

    @property
    def may_be_cut(self) -> bool:
        return bool(is_near_border(self.outline_px, *self.rect[2:]).any())

    @property
    def is_cut(self) -> bool:
        return self.on_border >= CUT_ON_BORDER

    @property
    def area_px(self) -> float:
        return cv2.contourArea(self.outline_px.astype(np.float32))

    @property
    def solidity(self) -> float:
        """The share of its convex hull that it fills."""
        hull_px = cv2.convexHull(self.outline_px.astype(np.float32))
        return self.area_px / (cv2.contourArea(hull_px) + 1e-9)

    @property
    def prominence(self) -> float:
        """Its size in pixels, less for being cut, or else for being far from the middle."""
        if self.is_cut:
            return CUT_PROMINENCE * extent_px(self.outline_px)
        middle = self.outline_px.mean(axis=0) / self.rect[2:]
        off_centre = np.linalg.norm(middle - 0.5) / OFF_CENTRE_SD
        return extent_px(self.outline_px) * float(np.exp(-(off_centre**2) / 2))


def cut_out(bgr: Image, rect: Rect) -> Image:
    """That part of a picture, not copied."""
    left, top, w, h = rect
    return bgr[top : top + h, left : left + w]


def find_candidates(bgr: Image) -> list[Candidate]:
    """By prominence. Specks are left out, and so is a table that fills a close-up."""
    (h, w), panels = bgr.shape[:2], find_panels(bgr)
    found = [one for rect in panels for one in _candidates_in(bgr, rect)]
    if 1 - sum(rect[2] * rect[3] for rect in panels) / (w * h) > LEAST_REST_SHARE:
        found += [
            one
            for one in _candidates_in(bgr, (0, 0, w, h))
            if sum(_share_inside(one.outline_px, rect) for rect in panels) < IN_PANEL_SHARE
        ]
    large = (one for one in found if extent_px(one.outline_px) > SHORTEST_SIDES * max(one.rect[2:]))
    clear = (one for one in large if one.on_border < MOST_ON_BORDER and one.logit > LEAST_LOGIT)
    return sorted(clear, key=lambda one: -one.prominence)


def _candidates_in(bgr: Image, rect: Rect) -> list[Candidate]:
    mask = segment(cut_out(bgr, rect))
    return [Candidate(one, rect, mask.top_logit(one)) for one in mask.outlines()]


def _share_inside(uv_px: Floats, rect: Rect) -> float:
    return float(np.all((uv_px >= rect[:2]) & (uv_px < np.add(rect[:2], rect[2:])), axis=1).mean())
