"""Simulated balls on the floor, as after a drill: thirty lie about, and two roll to and fro."""

import cv2
import numpy as np

from benchmarks.accuracy.alterations import Alteration
from tt3d.domain.arrays import Floats, Image

RADIUS = 0.003
"""Like all lengths here, as a share of the picture's width: 4 px at 720p."""
LYING = np.random.default_rng(0).uniform((0.03, 0.45), (0.97, 0.97), (30, 2))
"""(30, 2), as shares of the width and height."""
ROLLS = (((0.1, 0.85), (0.9, 0.7), 4.5), ((0.85, 0.5), (0.15, 0.62), 3.5))
"""From where, to where, and in how many seconds. The second passes through the play."""
_FINER = 16


def _rolling(t_s: float) -> Floats:
    shares = (1 - abs(t_s / took_s % 2 - 1) for _, _, took_s in ROLLS)
    ends = (np.array(roll[:2]) for roll in ROLLS)
    return np.array([a + share * (b - a) for (a, b), share in zip(ends, shares, strict=True)])


def _with_balls(bgr: Image, t_s: float) -> Image:
    drawn, (h, w) = bgr.copy(), bgr.shape[:2]
    for place in np.vstack([LYING, _rolling(t_s)]):
        centre = np.rint(_FINER * place * (w, h)).astype(int).tolist()
        cv2.circle(drawn, centre, round(_FINER * RADIUS * w), (240, 240, 240), -1, cv2.LINE_AA, 4)
    return drawn


ALTERATIONS = {"loose-balls": Alteration(redraw=_with_balls)}
