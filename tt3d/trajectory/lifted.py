"""A track in 3D."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke


@dataclass(frozen=True, eq=False)
class Lifted:
    """A row for each of the track's n rows, in the world frame; NaN where unknown."""

    ball_m: Floats
    """(n, 3)."""
    spin_rad_s: Floats
    """(n, 3)."""
    ball_sd_m: Floats
    """(n, 3), the standard deviation along each axis."""
    spin_sd_rad_s: Floats
    """(n, 3)."""
    strokes: tuple[Stroke, ...] = ()

    @classmethod
    def unknown(cls, count: int) -> Lifted:
        """Nothing is known of any row."""
        ball_m, spin_rad_s, ball_sd_m, spin_sd_rad_s = np.full((4, count, 3), np.nan)
        return cls(ball_m, spin_rad_s, ball_sd_m, spin_sd_rad_s)
