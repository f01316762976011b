"""The ball as the picture shows it."""

from __future__ import annotations

from collections.abc import Sequence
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
    others: tuple[BallTrack, ...] = ()
    """Further paths through the same frames, where several balls may be in the air."""

    @classmethod
    def laid_out(cls, runs: Sequence[BallTrack], t_s: Floats) -> BallTrack:
        """Return a row for each of `t_s` (n,), which include the runs' times; NaN outside the
        runs.
        """
        paths = max((len(run.others) for run in runs), default=0) + 1
        tables = np.full((paths, len(t_s), 4), np.nan)
        for run in runs:
            for table, path in zip(tables, (run, *run.others), strict=False):
                values = np.column_stack([path.uv_px, path.blur_px, path.blur_rad])
                table[np.searchsorted(t_s, run.t_s)] = values
        first, *others = (cls(t_s, table[:, :2], table[:, 2], table[:, 3]) for table in tables)
        return replace(first, others=tuple(others))

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> BallTrack:
        columns = (values[rows] for values in (self.t_s, self.uv_px, self.blur_px, self.blur_rad))
        t_s, uv_px, blur_px, blur_rad = columns
        return BallTrack(t_s, uv_px, blur_px, blur_rad, tuple(path[rows] for path in self.others))

    def retimed(self, t_s: Floats) -> BallTrack:
        """Return the same rows at other times (n,)."""
        return replace(self, t_s=t_s, others=tuple(path.retimed(t_s) for path in self.others))

    @property
    def seen(self) -> Bools:
        """(n,), the frames in which the ball was found."""
        return np.isfinite(self.uv_px.sum(axis=1))
