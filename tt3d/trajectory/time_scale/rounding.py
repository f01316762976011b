"""The time scales that files have, and the nearest of them to an estimate.

Gravity gives a rally's scale to a few per cent. Few scales occur, so most can be had exactly.
"""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.trajectory.observations import TAILS

CAMERA_SD = 0.015
"""In log scale, what a camera's error adds to any estimate."""
SLIGHT = 1.35
"""A time scale within this factor of 1 comes from a wrong frame rate, not from slow motion."""
# Two stretches that come within this factor are one.
SAME_SCALE = 1.15

# A video runs at life's speed unless it is off by this and a standard deviation more, in log.
# 50 frames a second written as 60 is off by 0.18.
NORMAL = 0.075
# Assumed: how much likelier than any other band of 1% a scale is, if cameras and editors offer it,
# and if it gives the frames a rate that cameras film at.
_BAND = 0.01
_USUAL_SCALES = {0.5: 20, 0.8: 4, 5 / 6: 20, 1.2: 20, 1.25: 6, 1.5: 10, 2: 30, 2.5: 6, 3: 10}
_USUAL_SCALES |= {4: 30, 5: 15, 6: 6, 8: 30, 10: 15}
CAMERA_FPS, _CAMERA_ODDS = np.array([25, 30, 50, 60, 100, 120, 240]), 100
# Repeats that went unnoticed in a still picture can put the rate of frames off by this.
_RATE_ERROR = 0.04


def is_camera_rate(fps: float) -> bool:
    """Tells whether cameras film at that many frames a second."""
    return bool(np.abs(np.log(fps / CAMERA_FPS)).min() < _RATE_ERROR)


def round_scale(log_scale: float, sd: float, filmed: Floats) -> float:
    """Rounds an estimate to 1, or to a scale that editors offer, where that is likelier.

    `filmed` (k,) are the scales that give the frames a camera's rate.
    """
    if abs(log_scale) < NORMAL + sd:
        return 1.0
    usual, usual_odds = np.array(list(_USUAL_SCALES.items())).T
    apart = np.abs(np.log(usual[:, None] / filmed))
    is_usual = apart.min(axis=0) < _RATE_ERROR
    usual_odds[apart.argmin(axis=0)[is_usual]] *= _CAMERA_ODDS
    scales = np.append(usual, filmed[~is_usual].round(2))
    odds = np.append(usual_odds, np.full(np.sum(~is_usual), _CAMERA_ODDS))
    odds *= np.abs(np.log(scales)) > NORMAL
    misses = (np.log(scales) - log_scale) / sd
    odds *= (1 + misses**2 / TAILS) ** (-(TAILS + 1) / 2) / np.sqrt(2 * np.pi) * _BAND / sd
    return float(scales[odds.argmax()]) if odds.max() > 1 else round(float(np.exp(log_scale)), 2)
