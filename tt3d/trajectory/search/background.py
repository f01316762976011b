"""How likely each observation is with no physics behind it, which a hypothesis has to beat."""

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.sport import Sport
from tt3d.trajectory.observations import PICTURE_PX, Noise, Observations

# The shares of observations that go on as the last two did, that stay near the last, and the rest.
_STEADY, _NEAR, _ANYWHERE = 0.75, 0.2, 0.05
# Gravity and a little drag, which a straight line misses.
_SWERVE_M_S2 = 8.0
# Any ball, in play or not, covers about so many lengths of its court in a second.
_PACE_LENGTHS_S = 1.5
# Even from behind, and even in a toss, the ball crosses the picture faster than this at times.
_MOVING_M_S = 1.2
_PICTURE_PX2 = PICTURE_PX**2 / 2


@dataclass(frozen=True, eq=False)
class Background:
    """A value for each of n observations."""

    scores: Floats
    """The log density per square pixel."""
    steady: Floats
    """The chance that it is the same thing as the two before, going on as they did."""
    is_moving: Bools
    """Whether it is steady, and as fast across the picture as a ball in play can be."""


def _density(miss_px: Floats, variance: Floats, slip_px: Floats) -> Floats:
    """(n,), of misses (n, 2) under round Gaussians (n,) drawn out along `slip_px` (n, 2)."""
    lengthwise = variance + np.vecdot(slip_px, slip_px)
    square = (
        np.vecdot(miss_px, miss_px) - np.vecdot(miss_px, slip_px) ** 2 / lengthwise
    ) / variance
    return np.nan_to_num(np.exp(-square / 2) / (2 * np.pi * np.sqrt(variance * lengthwise)))


def judge_background(
    observations: Observations, noise: Noise, sport: Sport, timings_s: Floats | None = None
) -> Background:
    """Judges each observation by the two before it. `timings_s` (n,) replace the noise's one."""
    timing_s = noise.timing_s if timings_s is None else timings_s
    matrices = observations.projections
    px_per_m = np.linalg.norm(np.cross(matrices[:, 0, :3], matrices[:, 2, :3]), axis=1)
    px_per_m /= np.abs(matrices[:, 2, 3])
    gap_s = np.diff(observations.t_s, prepend=np.nan)
    earlier_gap_s = np.append(np.nan, gap_s[:-1])
    last, ratio = observations.earlier_px(1), gap_s / earlier_gap_s
    flow_px_s = (last - observations.earlier_px(2)) / earlier_gap_s[:, None]
    growth = 1 + (1 + ratio) ** 2 + ratio**2
    swerve_px = _SWERVE_M_S2 * px_per_m * gap_s * (gap_s + earlier_gap_s) / 2
    steady = _STEADY * _density(
        last + flow_px_s * gap_s[:, None],
        noise.position_px**2 * growth + swerve_px**2,
        flow_px_s * (timing_s * np.sqrt(growth))[:, None],
    )
    reach_px = _PACE_LENGTHS_S * sport.court.length_m * px_per_m * gap_s
    near = _NEAR * _density(last, reach_px**2, np.zeros_like(last))
    density = steady + near + _ANYWHERE / _PICTURE_PX2
    is_moving = np.linalg.norm(flow_px_s, axis=1) > _MOVING_M_S * px_per_m
    return Background(np.log(density), steady / density, is_moving & (steady > density / 2))
