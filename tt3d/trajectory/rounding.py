"""Rounding a fitted time scale to the one that a camera or an editor most likely made.

Gravity gives a rally's scale to a few per cent. Few scales occur, so most can be had exactly.
"""

from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.trajectory.clock import Clock
from tt3d.trajectory.noise import TAILS
from tt3d.trajectory.timing import SAME_SCALE, ClockEstimate

# Footage runs at life's speed unless it is off by this and a standard deviation more, in log.
# 50 frames a second written as 60 is off by 0.18.
_NORMAL = 0.075
# Assumed: how much likelier than any other band of 1% a scale is, if cameras and editors offer it,
# and if it gives the frames a rate that cameras film at.
_BAND = 0.01
_USUAL_SCALES = {0.5: 20, 0.8: 4, 5 / 6: 20, 1.2: 20, 1.25: 6, 1.5: 10, 2: 30, 2.5: 6, 3: 10}
_USUAL_SCALES |= {4: 30, 5: 15, 6: 6, 8: 30, 10: 15}
_CAMERA_FPS, _CAMERA_ODDS = np.array([25, 30, 50, 60, 100, 120, 240]), 100
# Repeats that went unnoticed in a still picture can put the rate of frames off by this.
_RATE_ERROR = 0.04


def round_clock(estimate: ClockEstimate, frames_s: Floats) -> Clock:
    """The likeliest clock of a file whose distinct frames come at these times (n,)."""
    mean, covariance, count = estimate.mean, estimate.covariance, len(estimate.start.scales)
    stretches, scales = estimate.start.stretches_at(frames_s), [1.0] * count
    # Stretches at life's speed go first, since the ball's speed ties the others to them.
    for k in np.argsort(np.abs(mean[:count])):
        gaps_s = np.diff(frames_s[stretches == k])
        filmed = _CAMERA_FPS * gaps_s.mean() if len(gaps_s) else np.empty(0)
        scales[k] = _rounded(mean[k], np.sqrt(covariance[k, k]), filmed)
        gain = covariance[k] / covariance[k, k]
        mean = mean + gain * (np.log(scales[k]) - mean[k])
        covariance = covariance - np.outer(gain, covariance[k])
    return replace(estimate.start.with_parameters(mean), scales=tuple(scales)).merged(SAME_SCALE)


def _rounded(log_scale: float, sd: float, filmed: Floats) -> float:
    """`filmed` (k,) are the scales that give the frames a camera's rate."""
    if abs(log_scale) < _NORMAL + sd:
        return 1.0
    usual, usual_odds = np.array(list(_USUAL_SCALES.items())).T
    apart = np.abs(np.log(usual[:, None] / filmed))
    is_usual = apart.min(axis=0) < _RATE_ERROR
    usual_odds[apart.argmin(axis=0)[is_usual]] *= _CAMERA_ODDS
    scales = np.append(usual, filmed[~is_usual].round(2))
    odds = np.append(usual_odds, np.full(np.sum(~is_usual), _CAMERA_ODDS))
    odds *= np.abs(np.log(scales)) > _NORMAL
    misses = (np.log(scales) - log_scale) / sd
    odds *= (1 + misses**2 / TAILS) ** (-(TAILS + 1) / 2) / np.sqrt(2 * np.pi) * _BAND / sd
    return float(scales[odds.argmax()]) if odds.max() > 1 else round(float(np.exp(log_scale)), 2)
