"""Spin in a player's words."""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import SpinClass, Stroke
from tt3d.domain.sport import TABLE_TENNIS, Sport
from tt3d.physics.profiles import profile_of

# Topspin or backspin is named when it is this many standard deviations from none: 9 times in 10.
_SURE = 1.28


def spin_axes(velocity_m_s: Floats) -> Floats:
    """Gives the matrix (2, 3) that takes a spin in rad/s to topspin and sidespin in rev/s."""
    x, y = velocity_m_s[:2] / max(np.hypot(*velocity_m_s[:2]), 1e-9)
    return np.array([[-y, x, 0.0], [0.0, 0.0, 1.0]]) / (2 * np.pi)


def spin_of(stroke: Stroke) -> Floats:
    """Gives the spin (3,) in rad/s after the hit, less the part about the direction of travel."""
    rates_rps = [stroke.topspin_rps or 0.0, stroke.sidespin_rps or 0.0]
    return np.linalg.pinv(spin_axes(np.array(stroke.velocity_m_s))) @ rates_rps


def classify_spin(
    topspin_rps: float,
    sidespin_rps: float,
    topspin_sd_rps: float = 0.0,
    sidespin_sd_rps: float = 0.0,
    sport: Sport = TABLE_TENNIS,
) -> SpinClass:
    """Names a spin, or calls it "uncertain" if the video would allow quite another."""
    habits = profile_of(sport).habits
    light, heavy = habits.light_spin_rps, habits.heavy_spin_rps
    top, side = abs(topspin_rps), abs(sidespin_rps)
    if side > max(light, 1.5 * top, _SURE * sidespin_sd_rps) and topspin_sd_rps < heavy / 2:
        return "sidespin"
    if top > max(light, _SURE * topspin_sd_rps):
        if topspin_rps > 0:
            return "heavy topspin" if top > heavy else "topspin"
        # Players call backspin heavy sooner: a chop turns more slowly than a loop.
        return "heavy backspin" if top > 0.75 * heavy else "backspin"
    is_known = max(top, side, topspin_sd_rps) < light and sidespin_sd_rps < heavy / 2
    return "no spin" if is_known else "uncertain"
