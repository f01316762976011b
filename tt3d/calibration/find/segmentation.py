"""Runs the network that marks table tops, hidden parts included, and their nets."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.special import expit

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

    def outlines(self) -> list[Floats]:
        """The outer contour (n, 2) of each top in the picture's pixels, the largest first."""
        # Interpolated logits place an edge more finely than the network's own grid.
        fine = cv2.resize(self.top, None, fx=4, fy=4, interpolation=cv2.INTER_LINEAR)
        tops = (fine > 0).astype(np.uint8)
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


def segment_around(bgr: Image, outline_px: Floats, model: Path = MODEL) -> Mask:
    """A finer mask of the neighbourhood of one outline."""
    margin = MARGIN * np.ptp(outline_px, axis=0).max()
    left, top = np.maximum(outline_px.min(axis=0) - margin, 0).astype(int)
    right, bottom = np.minimum(outline_px.max(axis=0) + margin + 1, bgr.shape[1::-1]).astype(int)
    return _segment_box(bgr, (left, top, right - left, bottom - top), CLOSE_AREA, model)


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
