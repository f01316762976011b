"""The ball as the picture shows it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class BallTrack:
    """A row for each of n frames, at rising times. NaN means not seen, or not measured."""

    t_s: Floats
    uv_px: Floats
    """(n, 2), the middle of the streak."""
    blur_px: Floats
    """(n,), half the distance that the ball's centre moved while the shutter was open."""
    blur_rad: Floats
    """(n,), the streak's direction atan2(dv, du), modulo pi."""

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> BallTrack:
        return BallTrack(self.t_s[rows], self.uv_px[rows], self.blur_px[rows], self.blur_rad[rows])

    def retimed(self, t_s: Floats) -> BallTrack:
        """The same rows at other times (n,)."""
        return replace(self, t_s=t_s)

    @property
    def seen(self) -> Bools:
        """(n,), the frames in which the ball was found."""
        return np.isfinite(self.uv_px.sum(axis=1))
