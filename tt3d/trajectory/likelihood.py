"""How well fits explain the picture, in terms that hold across clocks and tracks."""

import numpy as np

from tt3d.trajectory.fit.solver import Fit

# Assumed: an observation off the path may lie anywhere within about so many pixels, the ball
# crosses the picture at about this speed, and an event's freedom costs this much.
_ASTRAY_PX, _FLOW_PX_S, _EVENT_PRICE = 20.0, 600.0, 5.0
CLEARLY_BETTER = 15.0
"""One reading of some footage replaces the usual one if its likelihood is this much higher."""


def likelihood(fits: list[Fit]) -> float:
    """The log of how much likelier the observations are with these flights than with none."""
    return sum(map(_gain, fits))


def _gain(fit: Fit) -> float:
    across_px = fit.noise.position_px
    area_px2 = across_px * np.hypot(across_px, fit.noise.timing_s * _FLOW_PX_S)
    gains = np.maximum(np.log(_ASTRAY_PX**2 / area_px2) - fit.misses**2 / 2, 0)
    strain = fit.equations.cost - fit.picture.cost(fit.arcs)
    return float(gains.sum() - strain - _EVENT_PRICE * len(fit.arcs))
