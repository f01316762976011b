"""True times for a stream of pictures, the same wherever decoding starts.

A change of rate leaves a cadence: 25 fps in a 30 fps file advances by 1, 1, 1, 1, 1, 0 camera
frames, and 50 fps in 30 by 2, 2, 1. The amount by which the picture changes follows those steps.
The Viterbi algorithm picks a cadence and a phase for every frame, and the pair gives its time.

The file's clock is cut into fixed blocks. Each block is re-timed from a fixed window around it,
so its times depend on nothing else, and they are remembered for later passes.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import cv2
import numpy as np
from av import VideoFrame
from scipy.ndimage import binary_dilation, binary_opening, maximum_filter1d, minimum_filter1d

from tt3d.domain.arrays import Bools, Floats, Image, Ints
from tt3d.video.pictures import thumbnail
from tt3d.video.stream import Stamped

_CAMERA_FPS = (24, 25, 30, 50, 60)
# Camera frames per file frame that streams which fall behind, and slowed copies, have at any rate.
_PLAIN_RATIOS = tuple(map(Fraction, ("5/6", "2/3", "1/2", "1/3", "1/4", "1/5")))
_LONGEST_HOLD = 5
# Longer holds need no cadence to be told: up to a repeated frame in a copy slowed twelve times.
_LONGEST_SLOWED_HOLD = 25
_HELD_SHARE = 0.2

# Compression moves a thumbnail's pixels by up to this many grey levels.
_NOISE_LEVELS = 6
# In the units of `change`: a small, faint ball alone gives about 60, and two players 1000.
_FAINT_CHANGE = 25.0
# Compression can halve a change smaller than this, so only larger ones tell a short step.
_STRONG_CHANGE = 150.0
# No repeat changes this much, even at a keyframe, unless its neighbours change far more.
_CERTAIN_CHANGE = 400.0

# The cost of a kind of step, by the frame's change as a share of the change around it.
_SHARES = (0.15, 0.3, 0.5, 0.72, 0.88, 1.0)
_REPEAT_COSTS = (0.0, 0.5, 2.5, 4.0, 4.0, 4.0)
_FULL_STEP_COSTS = (3.0, 2.0, 1.2, 0.6, 0.0, 0.0)
_SHORT_STEP_EXTRAS = (0.0, -0.5, -1.2, -0.6, 0.5, 1.0)
# One odd frame neither starts a cadence nor ends it; two clear ones do.
_SWITCH_COST = 4.5
# Less than a switch, so that a cadence reaches back through a still start.
_START_COST = 3.0
# A frame outside any cadence is a repeat if it changes less than this share of both neighbours.
_FREEZE_SHARE = 0.08

# Timestamps whose steps differ this much from the usual one were not made by a change of rate.
_UNEVEN_STEP = 1.4
# Under half a frame, so that frames keep their order whatever is decided for their neighbours.
_MOST_SHIFT_FRAMES = 0.49
_SLIP_SPREAD_S = 1.0


def change(before: Image, after: Image) -> float:
    """Measure how two thumbnails differ. Squares let a small ball outweigh widespread noise."""
    return cv2.norm(cv2.subtract(cv2.absdiff(before, after), _noise_like(before.shape)))


@cache
def _noise_like(shape: tuple[int, ...]) -> Image:
    return np.full(shape, _NOISE_LEVELS, np.uint8)


def retime(file_s: Floats, changes: Floats) -> Floats:
    """Find the true times (n,) of frames stamped `file_s`, NaN for repeats.

    `changes` (n - 1,) is the `change` from each frame to the next. The times rise, are within
    half a frame of the stamps, and equal them on average.
    """
    if len(file_s) <= _LONGEST_HOLD:
        return file_s.copy()
    gaps_s = np.diff(file_s)
    even = np.abs(np.log(gaps_s / np.sort(gaps_s)[(len(gaps_s) - 1) // 2])) < np.log(_UNEVEN_STEP)
    frame_s = float(gaps_s[even].mean())
    states = _States.at(round(1 / frame_s))
    costs = _step_costs(changes)[:, states.kind]
    held = _long_held(changes)
    costs[~even | (binary_dilation(held) if held.any() else held), 1:] = np.inf
    path = _cheapest_path(costs, states.previous)
    path = np.r_[states.previous[path[0]], path]

    kept = states.step[path] > 0
    times_s = file_s + states.shift[path] * frame_s
    ratio = np.where(path == 0, np.nan, states.ratio[path])[kept]
    times_s[kept] = _spread_slips(times_s[kept], states.step[path][kept] / ratio * frame_s, frame_s)
    room_s = _MOST_SHIFT_FRAMES * np.minimum(np.r_[frame_s, gaps_s], np.r_[gaps_s, frame_s])
    times_s = np.clip(times_s, file_s - room_s, file_s + room_s)
    kept &= ~_frozen(changes) & ~np.r_[False, held]
    # A copy slowed from a file that had repeats of its own still has those.
    if len(rows := np.flatnonzero(kept)) > _LONGEST_HOLD:
        kept[rows[_frozen(np.maximum.reduceat(changes[: rows[-1]], rows[:-1]))]] = False
    return np.where(kept, times_s, np.nan)


@dataclass(frozen=True)
class _States:
    """Every phase of every cadence that a file's rate allows, each (s,). State 0 is no cadence."""

    ratio: Floats
    """Camera frames per file frame."""
    step: Ints
    """Camera frames since the file's previous frame."""
    kind: Ints
    """0 for a repeat, 1 for the cadence's longest step, 2 for a shorter one."""
    shift: Floats
    """From the stamp to the true time, in file frames."""
    previous: Ints

    @staticmethod
    @cache
    def at(file_fps: int) -> _States:
        columns: list[tuple[np.ndarray, ...]] = []
        for ratio in _ratios(file_fps):
            phase = np.arange(ratio.denominator)
            shown = phase * ratio.numerator // ratio.denominator
            step = shown - (phase - 1) * ratio.numerator // ratio.denominator
            shift = shown / float(ratio) - phase
            kind = np.select([step == 0, step == step.max()], [0, 1], 2)
            previous = sum(len(column[0]) for column in columns) + np.roll(phase, 1)
            ratios = np.full(len(phase), float(ratio))
            columns.append((ratios, step, kind, shift - shift[step > 0].mean(), previous))
        return _States(*map(np.concatenate, zip(*columns, strict=True)))


def _ratios(file_fps: int) -> list[Fraction]:
    ratios = {Fraction(fps, max(file_fps, 1)) for fps in _CAMERA_FPS}
    repeating = {ratio for ratio in ratios if 1 / _LONGEST_HOLD <= ratio < 1}
    skipping = {ratio for ratio in ratios if 1 < ratio < 2 and ratio.denominator <= _LONGEST_HOLD}
    return [Fraction(1), *sorted(repeating | skipping | set(_PLAIN_RATIOS))]


def _around(changes: Floats, frames: int) -> Floats:
    """A morphological closing fills the dips that repeats leave, and follows cuts and ramps."""
    return minimum_filter1d(maximum_filter1d(changes, frames, mode="mirror"), frames, mode="mirror")


def _long_held(changes: Floats) -> Bools:
    """(n - 1,), the steps within holds that are longer than any cadence's."""
    around = _around(changes, _LONGEST_SLOWED_HOLD)
    share = changes / np.maximum(around, 1.0)
    is_still = (share < _HELD_SHARE) & (changes * share < _FAINT_CHANGE) & (around > _FAINT_CHANGE)
    return binary_opening(is_still, np.ones(_LONGEST_HOLD, bool)) if is_still.any() else is_still


def _step_costs(changes: Floats) -> Floats:
    """(n - 1, 3), by kind of step. Where nothing moves all are zero, so a cadence goes on."""
    around = _around(changes, _LONGEST_HOLD)
    share = changes / np.maximum(around, 1.0)
    moving, strong = (around**2 / (around**2 + c**2) for c in (_FAINT_CHANGE, _STRONG_CHANGE))
    full = moving * np.interp(share, _SHARES, _FULL_STEP_COSTS)
    short = full + strong * np.interp(share, _SHARES, _SHORT_STEP_EXTRAS)
    repeat = moving * np.interp(share, _SHARES, _REPEAT_COSTS)
    repeat[changes * share > _CERTAIN_CHANGE] = np.inf
    return np.column_stack([repeat, full, short])


def _cheapest_path(costs: Floats, previous: Ints) -> Ints:
    """Viterbi on (n, s) costs: a state follows its `previous` free, and any other at a price."""
    totals = np.empty_like(costs)
    total = np.r_[0.0, np.full(len(previous) - 1, _START_COST)]
    for row, cost in zip(totals, costs, strict=True):
        np.minimum(total[previous], total[total.argmin()] + _SWITCH_COST, out=row)
        total = np.add(row, cost, out=row)
    cheapest, least = totals.argmin(axis=1).tolist(), totals.min(axis=1).tolist()
    path = [cheapest[-1]]
    for row in range(len(costs) - 2, -1, -1):
        follows = previous[path[-1]]
        path.append(follows if totals[row, follows] <= least[row] + _SWITCH_COST else cheapest[row])
    return np.array(path[::-1])


def _spread_slips(times_s: Floats, steps_s: Floats, frame_s: float) -> Floats:
    """Even out small jumps: 25 fps in 29.97 drifts, and its cadence makes up for that in slips.

    `steps_s` is the camera's time since the frame before, NaN outside a cadence.
    """
    jumps_s = np.where(np.isnan(steps_s[:-1]), np.nan, np.diff(times_s) - steps_s[1:])
    slipped_s = np.r_[0.0, np.cumsum(np.where(np.abs(jumps_s) < frame_s / 2, jumps_s, 0.0))]
    near = np.abs(times_s[:, None] - times_s) < (_SLIP_SPREAD_S + frame_s / 2) / 2
    evened_s = times_s - slipped_s + near @ slipped_s / near.sum(axis=1)
    return np.where(np.isnan(steps_s), times_s, evened_s)


def _frozen(changes: Floats) -> Bools:
    """(n,), lone repeats, as when a stream stalls. The next frame is then back on time."""
    neighbours = np.minimum(changes[:-2], changes[2:])
    lone = (neighbours > _STRONG_CHANGE) & (changes[1:-1] < _FREEZE_SHARE * neighbours)
    return np.r_[False, False, lone & (changes[1:-1] < 2 * _FAINT_CHANGE), False]


_BLOCK_S = 0.5
# Looking back carries a cadence through a pause, and costs decoding after a seek.
_BLOCKS_BEHIND = 5
# Looking ahead costs memory, since those pictures wait.
_BLOCKS_AHEAD = 1.5
# Above this rate blocks get shorter, so that no more pictures wait.
_FULL_BLOCK_FPS = 60
# Several spans' worth, in a megabyte or two.
_BLOCKS_REMEMBERED = 1000
# A stream that stalls repeats a frame or two.
_FEWEST_IN_A_CADENCE = 3


class Timeline:
    """`read(start_s)` gives the pictures stamped `start_s` or later.

    `on_block` hears of each block whether frames were repeated or moved in its window.
    """

    def __init__(
        self,
        read: Callable[[float], Generator[Stamped, None, None]],
        file_fps: float,
        on_block: Callable[[bool], None] = lambda _: None,
    ) -> None:
        self._read, self._on_block = read, on_block
        self._block_s = _BLOCK_S * min(1.0, _FULL_BLOCK_FPS / file_fps)
        self._frame_s = 1 / file_fps
        self._true_s: dict[int, dict[float, float]] = {}

    def between(
        self, start_s: float, end_s: float
    ) -> Generator[tuple[float, VideoFrame], None, None]:
        """Read the pictures whose true time is in the range, with that time."""
        # A true time is within half a frame of its stamp.
        from_s, to_s = max(start_s - self._frame_s, 0.0), end_s + self._frame_s
        for true_s, picture in self._timed(from_s, to_s):
            if true_s > end_s:
                return
            if true_s >= start_s:
                yield true_s, picture

    def _block(self, file_s: float) -> int:
        return math.floor(file_s / self._block_s)

    def _timed(self, from_s: float, to_s: float) -> Iterator[tuple[float, VideoFrame]]:
        if self._block(from_s) in self._true_s:
            with closing(self._read(from_s)) as pictures:
                for from_s, picture in pictures:
                    if from_s > to_s:
                        return
                    if (known := self._true_s.get(self._block(from_s))) is None:
                        break
                    yield known.get(from_s, math.nan), picture
                else:
                    return
        with closing(
            self._read((self._block(from_s) - _BLOCKS_BEHIND) * self._block_s)
        ) as pictures:
            yield from self._measured(pictures, from_s)

    def _measured(
        self, pictures: Iterable[Stamped], from_s: float
    ) -> Iterator[tuple[float, VideoFrame]]:
        history: deque[tuple[float, float]] = deque()
        waiting: deque[Stamped] = deque()
        before = None
        for stamped in pictures:
            while waiting and stamped.file_s >= self._window_s(waiting[0].file_s)[1]:
                yield from self._settled(history, waiting)
            small = thumbnail(stamped.picture)
            history.append((stamped.file_s, 0.0 if before is None else change(before, small)))
            before = small
            if stamped.file_s >= from_s:
                waiting.append(stamped)
        while waiting:
            yield from self._settled(history, waiting)

    def _window_s(self, file_s: float) -> tuple[float, float]:
        block = self._block(file_s)
        return (block - _BLOCKS_BEHIND) * self._block_s, (block + 1 + _BLOCKS_AHEAD) * self._block_s

    def _settled(
        self, history: deque[tuple[float, float]], waiting: deque[Stamped]
    ) -> Iterator[tuple[float, VideoFrame]]:
        """Re-time and let out the first waiting block, whose window ends with `history`."""
        block = self._block(waiting[0].file_s)
        while history[0][0] < self._window_s(waiting[0].file_s)[0]:
            history.popleft()
        file_s, changes = np.array(history).T
        true_s = retime(file_s, changes[1:])
        self._on_block(int(np.sum(true_s != file_s)) >= _FEWEST_IN_A_CADENCE)
        times = zip(file_s.tolist(), true_s.round(6).tolist(), strict=True)
        known = self._true_s[block] = {
            at_s: t_s for at_s, t_s in times if self._block(at_s) == block
        }
        if len(self._true_s) > _BLOCKS_REMEMBERED:
            del self._true_s[next(iter(self._true_s))]
        while waiting and waiting[0].file_s in known:
            at_s, picture = waiting.popleft()
            yield known[at_s], picture
