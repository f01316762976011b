"""How likely each sighting is if no physics lies behind it: the mark that a story has to beat."""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Sport
from tt3d.trajectory.sightings import PICTURE_PX, Sightings

# The shares of sightings that go on as the last two did, that stay near the last, and the rest.
_STEADY, _NEAR, _ANYWHERE = 0.75, 0.2, 0.05
# Gravity and a little drag, which a straight line misses.
_SWERVE_M_S2 = 8.0
# Any ball, in play or not, covers about so many lengths of its court in a second.
_PACE_LENGTHS_S = 1.5
# The noise that a track is taken to have until it shows otherwise, and how many rows that weighs.
_USUAL_NOISE_PX, _USUAL_ROWS = 1.8, 8
# Below this, the camera's error matters more than the detector's.
_LEAST_NOISE_PX = 1.0
# Hits and bounces spoil nearly half the third differences, so a low quantile is read.
_QUANTILE = 0.35


def estimate_noise_px(sightings: Sightings) -> float:
    """The detector's noise along each axis, from the track's third differences."""
    gaps_s = np.diff(sightings.t_s)
    if len(gaps_s) < 3:
        return _USUAL_NOISE_PX
    third = 3 * (sightings.earlier_px(1) - sightings.earlier_px(2)) + sightings.earlier_px(3)
    gaps_s = np.lib.stride_tricks.sliding_window_view(gaps_s, 3)
    sizes = np.linalg.norm(third[3:], axis=1)[np.ptp(gaps_s, axis=1) < 0.1 * gaps_s.min(axis=1)]
    if len(sizes) == 0:
        return _USUAL_NOISE_PX
    # A third difference has 20 times the variance of a sighting, and its length is Rayleigh's.
    noise_px = np.quantile(sizes, _QUANTILE) / np.sqrt(-40 * np.log(1 - _QUANTILE))
    pooled = np.average([noise_px, _USUAL_NOISE_PX], weights=[len(sizes), _USUAL_ROWS])
    return max(float(pooled), _LEAST_NOISE_PX)


def _density(miss_px: Floats, variance: Floats) -> Floats:
    return np.nan_to_num(np.exp(-np.sum(miss_px**2, axis=1) / variance / 2) / variance / 2 / np.pi)


def background_scores(sightings: Sightings, noise_px: float, sport: Sport) -> Floats:
    """(n,), the log density per square pixel of each sighting, given the two before it."""
    at_origin = sightings.projections
    px_per_m = np.linalg.norm(np.cross(at_origin[:, 0, :3], at_origin[:, 2, :3]), axis=1)
    px_per_m /= np.abs(at_origin[:, 2, 3])
    gap_s = np.diff(sightings.t_s, prepend=np.nan)
    ratio = gap_s / np.roll(gap_s, 1)
    last, second_last = sightings.earlier_px(1), sightings.earlier_px(2)
    swerve_px = _SWERVE_M_S2 * px_per_m * gap_s * (gap_s + np.roll(gap_s, 1)) / 2
    steady = _density(
        last + (last - second_last) * ratio[:, None],
        noise_px**2 * (1 + (1 + ratio) ** 2 + ratio**2) + swerve_px**2,
    )
    near = _density(last, (_PACE_LENGTHS_S * sport.court.length_m * px_per_m * gap_s) ** 2)
    return np.log(_STEADY * steady + _NEAR * near + _ANYWHERE / PICTURE_PX**2 * 2)
