"""Real time in a video that runs slower or faster than life."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack


@dataclass(frozen=True)
class Clock:
    """Stretches of a file, each with its time scale: seconds of the file for a real second."""

    scales: tuple[float, ...] = (1.0,)
    changes_s: tuple[float, ...] = ()
    """Where each stretch but the first begins, on the file's clock."""

    @property
    def is_normal(self) -> bool:
        """Whether the file runs as life does throughout."""
        return all(scale == 1 for scale in self.scales)

    def is_near(self, other: Clock, within: float) -> bool:
        """Whether both have the same stretches, with parameters that differ by less than this."""
        return len(self.scales) == len(other.scales) and bool(
            np.abs(self.parameters - other.parameters).max() < within
        )

    def stretches_at(self, file_s: Floats) -> Ints:
        """(n,), the stretch that each of the file's times (n,) is in."""
        return np.searchsorted(self.changes_s, file_s)

    def scales_at(self, file_s: Floats) -> Floats:
        """(n,), the time scale at each of the file's times (n,)."""
        return np.array(self.scales)[self.stretches_at(file_s)]

    def real_s(self, file_s: Floats) -> Floats:
        """The real times (n,) of the file's times (n,). Both clocks start together."""
        return self._spent_s(file_s).sum(axis=1)

    def file_s(self, real_s: Floats) -> Floats:
        """The inverse of `real_s`."""
        changes_s = tuple(self.real_s(np.array(self.changes_s)))
        return Clock(tuple(1 / scale for scale in self.scales), changes_s).real_s(real_s)

    def retimed(self, track: BallTrack, cameras: CameraTrack) -> tuple[BallTrack, CameraTrack]:
        """The same footage in real time."""
        return (
            track.retimed(self.real_s(track.t_s)),
            replace(cameras, t_s=self.real_s(cameras.t_s)),
        )

    def between(self, start_s: float, end_s: float) -> Clock:
        """A clock with only the stretches that reach in between two of the file's times."""
        first, last = self.stretches_at(np.array([start_s, end_s])).tolist()
        return Clock(self.scales[first : last + 1], self.changes_s[first:last])

    def slowed(self, factor: float) -> Clock:
        """With each stretch that is not at life's speed slower by a factor."""
        return replace(self, scales=tuple(s if s == 1 else s * factor for s in self.scales))

    def merged(self, factor: float) -> Clock:
        """With each stretch joined to the one before, if their scales are within a factor."""
        scales, changes_s = [self.scales[0]], []
        for scale, change_s in zip(self.scales[1:], self.changes_s, strict=True):
            if max(scale / scales[-1], scales[-1] / scale) > factor:
                scales.append(scale)
                changes_s.append(change_s)
        return Clock(tuple(scales), tuple(changes_s))

    @property
    def parameters(self) -> Floats:
        """(p,), the log of each scale and then the time of each change."""
        return np.append(np.log(self.scales), self.changes_s)

    def with_parameters(self, parameters: Floats) -> Clock:
        """The clock that has these `parameters` (p,)."""
        logs, changes_s = np.split(parameters, [len(self.scales)])
        return Clock(tuple(np.exp(logs).tolist()), tuple(np.sort(changes_s).tolist()))

    def slopes(self, file_s: Floats) -> Floats:
        """(n, p), the derivatives of `real_s` by the parameters."""
        jumps = -np.diff(1 / np.array(self.scales))
        return np.hstack([-self._spent_s(file_s), (file_s[:, None] > self.changes_s) * jumps])

    def _spent_s(self, file_s: Floats) -> Floats:
        """(n, stretches), the real time that has passed in each stretch."""
        starts_s, ends_s = [-np.inf, *self.changes_s], [*self.changes_s, np.inf]
        return (np.clip(file_s[:, None], starts_s, ends_s) - [0.0, *self.changes_s]) / self.scales
