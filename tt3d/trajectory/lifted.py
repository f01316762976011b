"""A track in 3D."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke

CONTACT_S = 0.006
"""A row this close before a hit or a bounce is the row of the contact, and of the new flight."""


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

    @classmethod
    def joined(cls, parts: Sequence[Lifted]) -> Lifted:
        """The rows and strokes of at least one part, in order."""
        return cls(
            np.vstack([part.ball_m for part in parts]),
            np.vstack([part.spin_rad_s for part in parts]),
            np.vstack([part.ball_sd_m for part in parts]),
            np.vstack([part.spin_sd_rad_s for part in parts]),
            tuple(stroke for part in parts for stroke in part.strokes),
        )

    def strokes_of_rows(self, t_s: Floats) -> list[Stroke | None]:
        """Gives the stroke that each row belongs to, from the rows' times (n,)."""
        numbers = np.searchsorted([stroke.hit_s for stroke in self.strokes], t_s + CONTACT_S)
        strokes = [None, *self.strokes]
        return [strokes[number] for number in numbers * np.isfinite(self.ball_m[:, 0])]
