"""The network that tells a ball from other movement and measures its streak."""

from __future__ import annotations

from dataclasses import dataclass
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
MOST_KEPT = 4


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

    def __add__(self, other: Detections) -> Detections:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Detections(*map(np.concatenate, pairs))


NOTHING = Detections(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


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
    """The candidates that may be the ball, the likeliest first."""
    return refined(triple, judge(triple, candidates_px, model), model)


def refined(triple: Triple, found: Detections, model: Path) -> Detections:
    """A candidate can lie anywhere on a streak, so the likely ones are judged from its middle."""
    return _best(judge(triple, np.rint(_best(found).xy_px).astype(int), model))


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


def _best(found: Detections) -> Detections:
    """One detection for each streak, without the hopeless ones."""
    kept: list[int] = []
    for row in np.argsort(-found.logit):
        if found.logit[row] < MIN_LOGIT or len(kept) == MOST_KEPT:
            break
        apart = np.linalg.norm(found.xy_px[kept] - found.xy_px[row], axis=1)
        if np.all(apart > BALL_PX + np.linalg.norm(found.streak_px[kept], axis=1)):
            kept.append(row)
    return found[np.array(kept, dtype=int)]
