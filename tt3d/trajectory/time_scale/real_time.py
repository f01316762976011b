"""Real time in a video that runs slower or faster than life, or repeats its frames.

A camera takes its frames evenly. An editor slows them down by repeating each one, so the spacing
changes where the speed does, and it is uneven where the repeats do not divide evenly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack

# The commonest cadence, 25 frames a second in 30, comes round after this many distinct frames.
_CADENCE = 5
# Rounding to whole repeats changes the spacing by less than this factor.
_NEW_SPACING = 1.45
# Cameras film faster than the first. The second is the slowest common rate.
_SLOWED_FRAME_S, _USUAL_FRAME_S = 0.06, 0.04
# A cadence leaves no gap of more than two frames.
_LONGEST_GAP_FRAMES = 2.3
# A smaller shift, in frames, is lost in the detector's noise.
_LEAST_SHIFT_FRAMES = 0.05
# A path's kinks count by the log of their size over this share of the picture's usual step, and
# even times have to lower their sum by this much.
_KINK_STEPS, _SMOOTHER = 0.1, 3.0


@dataclass(frozen=True)
class TimeMap:
    """Stretches of a file, each with its time scale: seconds of the file for a real second."""

    scales: tuple[float, ...] = (1.0,)
    changes_s: tuple[float, ...] = ()
    """Where each stretch but the first begins, in the file's time."""

    @property
    def is_normal(self) -> bool:
        """Whether the file runs as life does throughout."""
        return all(scale == 1 for scale in self.scales)

    def is_within(self, factor: float, scale: float) -> bool:
        """Whether every stretch is within a factor of this scale."""
        return bool(np.abs(np.log(np.array(self.scales) / scale)).max() < np.log(factor))

    def is_near(self, other: TimeMap, within: float) -> bool:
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
        """The real times (n,) of the file's times (n,). Both times start together."""
        return self._spent_s(file_s).sum(axis=1)

    def file_s(self, real_s: Floats) -> Floats:
        """The inverse of `real_s`."""
        changes_s = tuple(self.real_s(np.array(self.changes_s)))
        return TimeMap(tuple(1 / scale for scale in self.scales), changes_s).real_s(real_s)

    def retimed(self, track: BallTrack, cameras: CameraTrack) -> tuple[BallTrack, CameraTrack]:
        """The same video in real time."""
        return (
            track.retimed(self.real_s(track.t_s)),
            replace(cameras, t_s=self.real_s(cameras.t_s)),
        )

    def between(self, start_s: float, end_s: float) -> TimeMap:
        """A time map with only the stretches that reach in between two of the file's times."""
        first, last = self.stretches_at(np.array([start_s, end_s])).tolist()
        return TimeMap(self.scales[first : last + 1], self.changes_s[first:last])

    def slowed(self, factor: float) -> TimeMap:
        """With each stretch that is not at life's speed slower by a factor."""
        return replace(self, scales=tuple(s if s == 1 else s * factor for s in self.scales))

    def merged(self, factor: float) -> TimeMap:
        """With each stretch joined to the one before, if their scales are within a factor."""
        scales, changes_s = [self.scales[0]], []
        for scale, change_s in zip(self.scales[1:], self.changes_s, strict=True):
            if max(scale / scales[-1], scales[-1] / scale) > factor:
                scales.append(scale)
                changes_s.append(change_s)
        return TimeMap(tuple(scales), tuple(changes_s))

    @property
    def parameters(self) -> Floats:
        """(p,), the log of each scale and then the time of each change."""
        return np.append(np.log(self.scales), self.changes_s)

    def with_parameters(self, parameters: Floats) -> TimeMap:
        """The time map that has these `parameters` (p,)."""
        logs, changes_s = np.split(parameters, [len(self.scales)])
        return TimeMap(tuple(np.exp(logs).tolist()), tuple(np.sort(changes_s).tolist()))

    def slopes(self, file_s: Floats) -> Floats:
        """(n, p), the derivatives of `real_s` by the parameters."""
        jumps = -np.diff(1 / np.array(self.scales))
        return np.hstack([-self._spent_s(file_s), (file_s[:, None] > self.changes_s) * jumps])

    def _spent_s(self, file_s: Floats) -> Floats:
        """(n, stretches), the real time that has passed in each stretch."""
        starts_s, ends_s = [-np.inf, *self.changes_s], [*self.changes_s, np.inf]
        return (np.clip(file_s[:, None], starts_s, ends_s) - [0.0, *self.changes_s]) / self.scales


def _runs(t_s: Floats) -> Ints:
    """The rows that bound each run of about one spacing, from the first row to the last."""
    usual = np.log(median_filter(np.diff(t_s), _CADENCE, mode="mirror"))
    bounds, total = [0], 0.0
    for row, spacing in enumerate(usual.tolist()):
        count = row - bounds[-1]
        is_new = count and abs(spacing - total / count) > np.log(_NEW_SPACING)
        if is_new and count >= _CADENCE and len(usual) - row >= _CADENCE:
            bounds.append(row)
            total = 0.0
        # A short run is the step in which the speed changed, and belongs to the next.
        total = spacing * (count + 1) if is_new and total else total + spacing
    return np.array([*bounds, len(usual)])


def time_map_of_spacing(track: BallTrack) -> TimeMap:
    """Finds the time map on which the frames would come evenly, and at a camera's rate."""
    bounds = _runs(track.t_s)
    frames_s = np.diff(track.t_s[bounds]) / np.diff(bounds)
    has_ball = np.add.reduceat(track.seen, bounds[:-1]) >= _CADENCE
    is_slowed = has_ball & (frames_s > _SLOWED_FRAME_S)
    if not is_slowed.any():
        return TimeMap()
    filmed_s = frames_s[frames_s <= _SLOWED_FRAME_S].min(initial=np.inf)
    scales = np.where(is_slowed, frames_s / min(filmed_s, _USUAL_FRAME_S), 1.0)
    return TimeMap(tuple(scales.tolist()), tuple(track.t_s[bounds[1:-1]].tolist())).merged(1.0)


def _kinks(t_s: Floats, uv_px: Floats) -> float:
    gaps_s, steps_px = np.diff(t_s)[:, None], np.diff(uv_px, axis=0)
    kinks_px = np.linalg.norm(np.diff(steps_px / gaps_s, axis=0), axis=1) * gaps_s.mean()
    usual_px = np.linalg.norm(steps_px[1:], axis=1) * _KINK_STEPS + 1
    return float(np.nansum(np.log1p((kinks_px / usual_px) ** 2)))


def even_times(track: BallTrack) -> Floats:
    """Evens out the track's times (n,) in each run where the ball then flies more smoothly."""
    t_s, gaps_s = track.t_s.copy(), np.diff(track.t_s)
    usual_s = median_filter(gaps_s, _CADENCE, mode="mirror")
    breaks = np.flatnonzero(gaps_s > _LONGEST_GAP_FRAMES * usual_s)
    window = np.convolve(np.ones(_CADENCE), np.ones(_CADENCE)) / _CADENCE**2
    for first, last in pairwise(np.unique([*_runs(t_s), *breaks, *(breaks + 1)])):
        rows = slice(first, last + 1)
        if last - first <= _CADENCE:
            continue
        padded_s = np.pad(t_s[rows], _CADENCE - 1, "reflect", reflect_type="odd")
        even_s = np.convolve(padded_s, window, "valid")
        if np.abs(even_s - t_s[rows]).max() < _LEAST_SHIFT_FRAMES * usual_s[first]:
            continue
        if _kinks(even_s, track.uv_px[rows]) < _kinks(t_s[rows], track.uv_px[rows]) - _SMOOTHER:
            t_s[rows] = even_s
    return t_s
