"""The network that tells a ball from other movement and measures its streak."""

from __future__ import annotations

from dataclasses import dataclass
from math import dist, hypot
from pathlib import Path

import cv2
import numpy as np

from tt3d.ball.candidates import Triple
from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Bools, Floats, Image, Ints
from tt3d.networks import open_network
from tt3d.resources import ASSETS

MODEL = ASSETS / "ball.onnx"
PATCH_PX = 48
MIN_LOGIT = -3.0
"""Weaker than this, not even a perfect place in a flight makes a candidate the ball."""
SURE_LOGIT, CERTAIN_LOGIT = 1.0, 3.0
MOST_KEPT = 4
CENTRED_PX = 1
"""The network measures a streak as well from this near to its middle as from the middle."""


@dataclass(frozen=True, eq=False)
class Detections:
    """What may be the ball in one frame, in the window's pixels."""

    xy_px: Floats
    """(n, 2), the middle of the streak."""
    streak_px: Floats
    """(n, 2), from the middle to either end."""
    logit: Floats
    """(n,), the log odds of being a ball."""

    def __len__(self) -> int:
        return len(self.logit)

    def __getitem__(self, rows: Ints | Bools) -> Detections:
        return Detections(self.xy_px[rows], self.streak_px[rows], self.logit[rows])

    def transformed(self, homography: Floats) -> Detections:
        """The same in other pixels, to which the homography (3, 3) leads."""
        streak_px = self.streak_px @ homography[:2, :2].T
        return Detections(transformed(self.xy_px, homography), streak_px, self.logit)

    def __add__(self, other: Detections) -> Detections:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Detections(*map(np.concatenate, pairs))


NOTHING = Detections(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


@dataclass(frozen=True, eq=False)
class FrameDetections:
    """One frame's detections, in the pixels of the whole window."""

    t_s: float
    detections: Detections
    is_over_table: Bools
    """(n,), for each of them."""
    to_picture: Floats
    """(3, 3), from the window's pixels to the frame's."""
    to_shot: Floats
    """(3, 3), from the window's pixels to ones that stay put when the camera moves."""


def transformed(xy_px: Floats, homography: Floats) -> Floats:
    """Pixels (n, 2), of which there may be none, through a homography (3, 3)."""
    return cv2.perspectiveTransform(xy_px[None], homography)[0] if len(xy_px) else xy_px


def cut_patches(triple: Triple, xy_px: Ints) -> Image:
    """(n, 3 frames, side, side, 3 colours), with the given pixel at (side / 2, side / 2)."""
    patches = np.empty((len(xy_px), 3, PATCH_PX, PATCH_PX, 3), np.uint8)
    if not len(xy_px):
        return patches
    middles = xy_px[None] - 0.5
    for index, (view, motion) in enumerate(zip(triple.views, triple.motions, strict=True)):
        moved = middles if motion is None else cv2.perspectiveTransform(middles, motion)
        h, w = view.shape[:2]
        for patch, (x, y) in zip(patches, moved[0].tolist(), strict=True):
            left, top = int(x + 0.5) - PATCH_PX // 2, int(y + 0.5) - PATCH_PX // 2
            if motion is None and 0 <= left <= w - PATCH_PX and 0 <= top <= h - PATCH_PX:
                patch[index] = view[top : top + PATCH_PX, left : left + PATCH_PX]
            else:
                middle = (min(max(x, 0), w - 1), min(max(y, 0), h - 1))
                patch[index] = cv2.getRectSubPix(view, (PATCH_PX, PATCH_PX), middle)
    return patches


def detect(triple: Triple, candidates_px: Ints, model: Path = MODEL) -> Detections:
    """The candidates (n, 2) that may be the ball, the likeliest first.

    A candidate can lie anywhere on a streak, so one that was off its middle is judged again there.
    """
    found = judge(triple, candidates_px, model)
    rows = _distinct_rows(found)
    found, middles_px = found[rows], np.rint(found.xy_px[rows]).astype(int)
    is_off = np.abs(middles_px - candidates_px[rows]).max(axis=1) > CENTRED_PX
    if not is_off.any():
        return found
    return distinct(found[~is_off] + judge(triple, middles_px[is_off], model))


def judge(triple: Triple, xy_px: Ints, model: Path) -> Detections:
    """What the network makes of each of the pixels (n, 2)."""
    if not len(xy_px):
        return NOTHING
    out = open_network(model).run(None, {"patches": cut_patches(triple, xy_px)})[0].astype(float)
    # A streak has no front, so the network gives its length along twice its angle.
    angle = np.arctan2(out[:, 4], out[:, 3]) / 2
    length = np.hypot(out[:, 3], out[:, 4])
    streak = length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return Detections(xy_px + out[:, 1:3], streak, out[:, 0])


def distinct(found: Detections) -> Detections:
    """One detection for each streak, the likeliest first, without the hopeless ones."""
    return found[_distinct_rows(found)]


def _distinct_rows(found: Detections) -> Ints:
    places, streaks, logits = (values.tolist() for values in vars(found).values())
    kept: list[int] = []
    for row in np.argsort(-found.logit).tolist():
        if logits[row] < MIN_LOGIT or len(kept) == MOST_KEPT:
            break
        if all(dist(places[one], places[row]) > BALL_PX + hypot(*streaks[one]) for one in kept):
            kept.append(row)
    return np.array(kept, dtype=int)
