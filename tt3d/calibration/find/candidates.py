"""The tables that the network sees in a picture and in its panels, the likeliest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.special import expit

from tt3d.calibration.find.outline import extent_px, is_near_border, is_on_border
from tt3d.calibration.find.panels import find_panels
from tt3d.calibration.fit.view import Rect
from tt3d.domain.arrays import Floats, Image
from tt3d.networks import open_network
from tt3d.resources import ASSETS

MODEL = ASSETS / "table.onnx"
# Areas of the network's input, in pixels: for a whole picture, and for a closer look at one table.
WHOLE_AREA = 384 * 224
CLOSE_AREA = 320 * 160
# Room left round a table for the closer look, in lengths of its longer side.
MARGIN = 0.22
_MULTIPLE = 32
_SMALLEST_TOP = 24
# In cells of the mask, so that a rough view's net still meets the true one.
_NET_BLUR = 2.0


@dataclass(frozen=True, eq=False)
class Mask:
    """Logits of the table top and of the net over a box (left, top, width, height) of a picture."""

    top: Floats
    net: Floats
    box: Rect

    def outlines(self, level: float = 0.0) -> list[Floats]:
        """The outer contour (n, 2) of each top in the picture's pixels, the largest first.

        A higher `level` parts tables that touch, and a lower one joins the pieces of a faint one.
        """
        # Interpolated logits place an edge more finely than the network's own grid.
        fine = cv2.resize(self.top, None, fx=4, fy=4, interpolation=cv2.INTER_LINEAR)
        tops = (fine > level).astype(np.uint8)
        contours, _ = cv2.findContours(tops, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        large = [one for one in contours if cv2.contourArea(one) > _SMALLEST_TOP * 4]
        scale = np.array(self.box[2:]) / fine.shape[::-1]
        return [
            (one.reshape(-1, 2) + 0.5) * scale - 0.5 + self.box[:2]
            for one in sorted(large, key=cv2.contourArea, reverse=True)
        ]

    def top_logit(self, outline_px: Floats) -> float:
        """The median inside a contour (n, 2)."""
        cells = (outline_px - self.box[:2]) * self.top.shape[::-1] / self.box[2:]
        inside = cv2.fillPoly(np.zeros(self.top.shape, np.uint8), [cells.astype(np.int32)], 1)
        return float(np.median(self.top[inside > 0]))

    def net_middle_px(self) -> Floats:
        """(2,), the centroid of where the net surely is."""
        moments = cv2.moments(expit(self.net) ** 3)
        cell = np.array([moments["m10"], moments["m01"]]) / (moments["m00"] + 1e-30)
        return (cell + 0.5) * self.box[2:] / self.net.shape[::-1] + self.box[:2]

    def net_near(self, uv_px: Floats) -> Floats:
        """From 0 to 1: how surely the net is within two cells of each pixel (..., 2)."""
        cells = (uv_px - self.box[:2]) * self.net.shape[::-1] / self.box[2:]
        u, v = np.moveaxis(np.clip(cells, 0, np.array(self.net.shape[::-1]) - 1).astype(int), -1, 0)
        return expit(cv2.dilate(self.net, np.ones((5, 5), np.uint8))[v, u])

    def net_likeness(self, shape_px: Floats) -> float:
        """From 0 to 1: the cosine between the net that was seen and a convex shape (n, 2)."""
        scale = self.net.shape[::-1] / np.array(self.box[2:])
        cells = np.clip((shape_px - self.box[:2] + 0.5) * scale - 0.5, -1e3, 1e3)
        drawn = np.zeros(self.net.shape, np.float32)
        cv2.fillConvexPoly(drawn, np.round(cells * 16).astype(np.int32), 1, cv2.LINE_8, 4)
        one, other = (cv2.GaussianBlur(x, (0, 0), _NET_BLUR) for x in (expit(self.net), drawn))
        return float(np.sum(one * other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))


def segment(bgr: Image, model: Path = MODEL) -> Mask:
    """The mask of a whole picture."""
    return _segment_box(bgr, (0, 0, bgr.shape[1], bgr.shape[0]), WHOLE_AREA, model)


def segment_twice(bgr: Image, box: Rect, area: int) -> Mask:
    """The mean of a box's mask and its mirror image's, in which fewer of the errors remain."""
    left, top, w, h = box
    plain = _segment_box(bgr, box, area, MODEL)
    mirrored = _segment_box(cv2.flip(cut_out(bgr, box), 1), (0, 0, w, h), area, MODEL)
    top_logits = (plain.top + mirrored.top[:, ::-1]) / 2
    return Mask(top_logits, (plain.net + mirrored.net[:, ::-1]) / 2, (left, top, w, h))


def segment_around(bgr: Image, outline_px: Floats, model: Path = MODEL) -> Mask:
    """A finer mask of the neighbourhood of one outline."""
    return _segment_box(bgr, box_around(bgr, outline_px), CLOSE_AREA, model)


def box_around(bgr: Image, outline_px: Floats) -> Rect:
    """The neighbourhood of an outline, as far as it is in the picture."""
    margin = MARGIN * np.ptp(outline_px, axis=0).max()
    left, top = np.maximum(outline_px.min(axis=0) - margin, 0).astype(int)
    right, bottom = np.minimum(outline_px.max(axis=0) + margin + 1, bgr.shape[1::-1]).astype(int)
    return left, top, right - left, bottom - top


def _segment_box(bgr: Image, box: Rect, area: int, model: Path) -> Mask:
    left, top, w, h = box
    scale = np.sqrt(area / (w * h)) / _MULTIPLE
    size = np.maximum(np.round(np.array([w, h]) * scale), 2).astype(int) * _MULTIPLE
    # Two steps, because area averaging is only quick at whole ratios.
    twice = cv2.resize(bgr[top : top + h, left : left + w], (2 * size).tolist())
    small = cv2.resize(twice, size.tolist(), interpolation=cv2.INTER_AREA)
    batch = small.transpose(2, 0, 1)[None].astype(np.float32)
    logits = open_network(model).run(None, {"bgr": batch})[0][0]
    return Mask(logits[0], logits[1], box)


# By the longer side of its panel: a smaller table leaves the ball under two pixels wide.
SHORTEST_SIDES = 0.08
# The faintest table that could be fitted had 2.2, and failing on a fainter one is dear.
LEAST_LOGIT = 1.5
# For a thorough search: the level down to which a top is followed, and other sizes of the input.
FAINT_LOGIT = -1.5
FURTHER_AREAS = (224 * 128, 608 * 352)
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
    return _likeliest(found, LEAST_LOGIT)


def further_candidates(bgr: Image) -> Iterator[list[Candidate]]:
    """What the network sees when the picture is shown to it smaller or larger, each by prominence.

    A table that fills the picture can pass for a floor, and far ones run into each other.
    """
    rect = (0, 0, bgr.shape[1], bgr.shape[0])
    for area in FURTHER_AREAS:
        mask = segment_twice(bgr, rect, area)
        found = [Candidate(one, rect, mask.top_logit(one)) for one in mask.outlines(FAINT_LOGIT)]
        yield _likeliest(found, 0.0)


def _likeliest(found: list[Candidate], least_logit: float) -> list[Candidate]:
    large = (one for one in found if extent_px(one.outline_px) > SHORTEST_SIDES * max(one.rect[2:]))
    clear = (one for one in large if one.on_border < MOST_ON_BORDER and one.logit > least_logit)
    return sorted(clear, key=lambda one: -one.prominence)


def _candidates_in(bgr: Image, rect: Rect) -> list[Candidate]:
    mask = segment(cut_out(bgr, rect))
    return [Candidate(one, rect, mask.top_logit(one)) for one in mask.outlines()]


def _share_inside(uv_px: Floats, rect: Rect) -> float:
    return float(np.all((uv_px >= rect[:2]) & (uv_px < np.add(rect[:2], rect[2:])), axis=1).mean())
