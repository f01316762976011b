"""Finds where a video cuts: from one camera to another, or to another time within one camera."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.frame import Frame

# Coarse enough that a player, or a pan's step from frame to frame, changes little of it.
SKETCH_SIZE = (32, 18)
# Change is one minus the correlation of two sketches, which a flash or a new exposure leaves alone.
LEAST_CHANGE = 0.25
# A whip pan changes every frame; a cut stands out from the frames before it by this factor.
LEAST_JUMP = 3.0
# The spread, in grey levels, under which a picture is blank and its noise means nothing.
_BLANK_LEVELS = 2.0

# At a jump cut the hall stays and the people are elsewhere. So cells of the picture change at once
# that were still just before and are still just after, which smooth motion does not do.
_CELLS = (64, 36)
_FRAMES_AROUND = 2
# In grey levels. A keyframe's new compression moves a cell by less.
_LEAST_STEP = 12
_STEP_OVER_MOTION = 4
# Two small players cover this many cells. An advert or a graphic that changes has fewer rows.
_FEWEST_CELLS, _FEWEST_ROWS = 24, 10
# A shaking camera, or a video that repeats its frames, changes as many cells in other frames too.
_FRAMES_REMEMBERED, _SHARE_OF_OTHER_FRAMES = 8, 0.5
# Where frames were lost the play goes on, and the clock says by how much.
_LONGEST_STEP_RATIO = 2.5
# Where pieces of one recording were joined with an overlap, a few moving frames come twice. In
# cells: the step back, the movement in the frames that come again, and how their copies differ.
_LEAST_REWOUND, _LEAST_REPLAYED, _MOST_UNLIKE = 16, 8, 4


@dataclass(frozen=True, eq=False)
class _Step:
    """From the frame before to this one."""

    frame: Frame
    is_new_view: bool
    levels: Floats
    """Of each cell."""
    moved: Floats
    """By how many grey levels each cell changed."""


def split_at_cuts(frames: Iterable[Frame]) -> Iterator[Iterator[Frame]]:
    """Give the frames of each shot in turn. They are not kept, so finish a shot before the next."""
    for _, numbered in groupby(_numbered(frames), key=lambda pair: pair[0]):
        yield (frame for _, frame in numbered)


def sketch(frame: Frame) -> Floats:
    """Give the picture's layout, with zero mean and unit spread, less its broad shading."""
    return _sketch(_cells(frame))


def change_between(before: Floats, after: Floats) -> float:
    """Give one minus the correlation of two sketches."""
    return float(np.mean((after - before) ** 2)) / 2


def _numbered(frames: Iterable[Frame]) -> Iterator[tuple[int, Frame]]:
    steps, shot = _steps(frames), 0
    earlier: deque[tuple[float, Floats, int]] = deque(maxlen=_FRAMES_REMEMBERED)
    shown: deque[Floats] = deque(maxlen=_FRAMES_REMEMBERED + 1)
    ahead = deque(islice(steps, _FRAMES_AROUND))
    while ahead:
        ahead.extend(islice(steps, 1))
        step = ahead.popleft()
        changed = int(np.count_nonzero(step.moved > _LEAST_STEP))
        shot += (
            step.is_new_view
            or (changed >= _FEWEST_CELLS and _is_jump(list(earlier), step, ahead))
            or (changed >= _LEAST_REWOUND and _is_rewind(shown, [step, *ahead]))
        )
        shown.append(step.levels)
        earlier.append((step.frame.t_s, step.moved, changed))
        yield shot, step.frame


def _steps(frames: Iterable[Frame]) -> Iterator[_Step]:
    usual, before = 0.0, None
    for frame in frames:
        cells = _cells(frame)
        levels, layout = cells.astype(np.float32), _sketch(cells)
        before = before or (levels, layout)
        change = change_between(before[1], layout)
        exposure = (float(levels.mean()) + 1) / (float(before[0].mean()) + 1)
        is_new_view = change > max(LEAST_CHANGE, LEAST_JUMP * usual)
        yield _Step(frame, is_new_view, levels, np.abs(levels - exposure * before[0]))
        usual, before = (usual + change) / 2, (levels, layout)


def _is_jump(earlier: list[tuple[float, Floats, int]], step: _Step, later: deque[_Step]) -> bool:
    if len(earlier) < _FRAMES_REMEMBERED or len(later) < _FRAMES_AROUND:
        return False
    times_s, moves, counts = zip(*earlier, strict=True)
    if step.frame.t_s - times_s[-1] > _LONGEST_STEP_RATIO * np.median(np.diff(times_s)):
        return False
    # A video that froze for a moment catches up in one step.
    if max(counts) >= _FEWEST_CELLS and not any(counts[-_FRAMES_AROUND:]):
        return False
    motion = np.max([*moves[-_FRAMES_AROUND:], *(one.moved for one in later)], axis=0)
    is_sudden = step.moved > np.maximum(_LEAST_STEP, _STEP_OVER_MOTION * motion)
    least = max(_FEWEST_CELLS, _SHARE_OF_OTHER_FRAMES * max(counts))
    return bool(is_sudden.sum() >= least and is_sudden.any(axis=1).sum() >= _FEWEST_ROWS)


def _is_rewind(shown: Sequence[Floats], steps: Sequence[_Step]) -> bool:
    """Whether these frames have just been shown. A flickering lamp repeats the one before too."""

    def unlike(one: Floats, other: Floats) -> int:
        return int(np.count_nonzero(cv2.absdiff(one, other) > _LEAST_STEP))

    levels, now = [*shown, *(step.levels for step in steps)], len(shown)
    if len(steps) <= _FRAMES_AROUND or unlike(levels[now], levels[-1]) < _LEAST_REPLAYED:
        return False
    return any(
        all(unlike(levels[i], levels[i - back]) <= _MOST_UNLIKE for i in range(now, len(levels)))
        and unlike(levels[now - 1], levels[now - 1 - back]) >= _LEAST_REWOUND
        for back in range(len(steps), now)
    )


def _cells(frame: Frame) -> Image:
    sparse = frame.sampled_gray((2 * _CELLS[0], 2 * _CELLS[1]))
    return cv2.resize(sparse, _CELLS, interpolation=cv2.INTER_AREA)


def _sketch(cells: Image) -> Floats:
    small = np.sqrt(cv2.resize(cells, SKETCH_SIZE, interpolation=cv2.INTER_AREA), dtype=np.float32)
    # Most views of an arena are bright in the middle and dark at the top.
    detail = small - cv2.blur(small, (9, 9)).astype(np.float32)
    return detail / max(float(detail.std()), _BLANK_LEVELS / (2 * float(small.mean()) + 1))
