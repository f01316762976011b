"""How noisy a track is. Nobody tells us, so it is read from the track."""

from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.trajectory.observations import Observations

# Errors are Student's t with these degrees of freedom, so that a stray has no pull.
TAILS = 8.0

# The candidates for `position_px` and `timing_s`. Below the least, a camera's error matters more.
_POSITIONS_PX, _TIMINGS_S = (
    axis.reshape(-1, 1)
    for axis in np.meshgrid(
        np.geomspace(0.6, 9.6, 25), [0.0, 0.001, 0.002, 0.003, 0.005, 0.008, 0.012]
    )
)
# Until a track shows otherwise: this many pixels within this factor, and about this timing.
_USUAL_PX, _USUAL_FACTOR, _USUAL_TIMING_S = 1.5, 1.6, 0.002
_DOUBT = (np.log(_POSITIONS_PX / _USUAL_PX) / np.log(_USUAL_FACTOR)) ** 2 / 2
_DOUBT = (_DOUBT + _TIMINGS_S / _USUAL_TIMING_S)[:, 0]
# Hits, bounces and strays spoil many third differences; those have about this density.
_SPOILT_PER_PX2 = 0.002
# Over a longer time, drag shows in a third difference.
_LONGEST_SPAN_S = 0.17
# The candidates for `angle_rad` and `sideways_px_s`.
_ANGLES = np.array(
    [(rad, px_s) for rad in (0.05, 0.075, 0.11, 0.17, 0.3, 1.0) for px_s in (4, 12, 30, 80, 200)]
)
_LEAST_LENGTH_PX = 0.5


@dataclass(frozen=True)
class Noise:
    """The standard deviations of a track's errors. Infinite ones turn their measurement off."""

    position_px: float
    timing_s: float
    """An observation slips along its streak as if its time were off by this."""
    angle_rad: float = np.inf
    sideways_px_s: float = 1.0
    """A streak's angle errs as if the ball's velocity in the picture were off by this too."""
    length_px: float = np.inf
    half_exposure_s: float = 0.0


def _squares(misses_px: Floats, flow_px_s: Floats) -> tuple[Floats, Floats]:
    """The squared Mahalanobis distance and the area, (candidates, n), of each miss (n, 2)."""
    speeds = np.vecdot(flow_px_s, flow_px_s) + 1e-9
    along = np.vecdot(misses_px, flow_px_s) ** 2 / speeds
    across = np.vecdot(misses_px, misses_px) - along
    lengthwise = _POSITIONS_PX**2 + _TIMINGS_S**2 * speeds
    return along / lengthwise + across / _POSITIONS_PX**2, np.sqrt(lengthwise) * _POSITIONS_PX


def _likeliest(densities: Floats) -> Noise:
    best = (np.log(densities).sum(axis=1) - _DOUBT).argmax()
    return Noise(float(_POSITIONS_PX[best, 0]), float(_TIMINGS_S[best, 0]))


def noise_of_track(observations: Observations) -> Noise:
    """From third differences, which a smooth flight leaves near zero."""
    places = np.array([np.zeros((len(observations), 2)), *map(observations.earlier_px, (1, 2, 3))])[
        :, 3:
    ]
    times = np.array([observations.t_s[3 - back : len(observations) - back] for back in range(4)])
    apart = times[:, None] - times + np.eye(4)[:, :, None]
    weights = 1 / apart.prod(axis=1)
    misses_px = np.sum(places * (weights / np.linalg.norm(weights, axis=0))[:, :, None], axis=0)
    flow_px_s = (places[1] - places[2]) / apart[1, 2, :, None]
    is_close = apart[0, 3] < _LONGEST_SPAN_S
    squares, areas = _squares(misses_px[is_close], flow_px_s[is_close])
    return _likeliest(np.exp(-squares / 2) / (2 * np.pi * areas) + _SPOILT_PER_PX2)


def noise_of_misses(misses_px: Floats, flow_px_s: Floats) -> Noise:
    """From the misses (n, 2) of a path that moves through the picture at these velocities."""
    squares, areas = _squares(misses_px, flow_px_s)
    return _likeliest(np.exp(-squares / 2) / (2 * np.pi * areas) + _SPOILT_PER_PX2 / 20)


def with_angles(noise: Noise, flow_px_s: Floats, normals: Floats) -> Noise:
    """The noise with that of the streaks' directions, given as their normals (n, 2)."""
    across, speeds = np.vecdot(flow_px_s, normals), np.vecdot(flow_px_s, flow_px_s)
    variances = _ANGLES[:, :1] ** 2 * speeds + _ANGLES[:, 1:] ** 2
    costs = np.log(variances) + (TAILS + 1) * np.log1p(across**2 / variances / TAILS)
    angle_rad, sideways_px_s = _ANGLES[costs.sum(axis=1).argmin()]
    return replace(noise, angle_rad=angle_rad, sideways_px_s=sideways_px_s)


def with_lengths(noise: Noise, flow_px_s: Floats, lengths_px: Floats) -> Noise:
    """The noise with the exposure time and the error of the streaks' half lengths (n,)."""
    speeds = np.linalg.norm(flow_px_s, axis=1)
    half_exposure_s = max(float(lengths_px.sum() / (speeds.sum() + 1e-9)), 0.0)
    length_px = max(float(np.std(lengths_px - half_exposure_s * speeds)), _LEAST_LENGTH_PX)
    return replace(noise, length_px=length_px, half_exposure_s=half_exposure_s)
