"""The first pass over a video: its shots, and a camera for each frame that shows the court."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.follow.finding import Finder
from tt3d.calibration.follow.following import Follower, Take
from tt3d.calibration.follow.settling import settle
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import MarkedCorners, Shot
from tt3d.domain.frame import Frame
from tt3d.domain.sport import Sport
from tt3d.video.cuts import split_at_cuts

BLOCK_S = 1.0
MOST_BLOCK_FRAMES = 32
# While the court is not found, this many blocks wait whole, and before them this many as one frame
# each, which is enough to tell that a still camera was already there.
WHOLE_BLOCKS = 3
THINNED_BLOCKS = 20


def find_shots(
    frames: Iterable[Frame],
    sport: Sport,
    marked: Sequence[MarkedCorners] = (),
    frame_at: Callable[[float], Frame] | None = None,
) -> list[Shot]:
    """Shots that cover all the frames, in order, from one pass in bounded memory.

    A shot also ends where the court comes into view or leaves it. Marked corners overrule what
    would be found, wherever the picture is framed as it was when they were marked. `frame_at`
    fetches marked frames beforehand, so that they count also if they come late or not at all.
    """
    calibrator = Calibrator.of(sport)
    finder = Finder(calibrator, marked, frame_at)
    shots: list[Shot] = []
    for between_cuts in split_at_cuts(frames):
        reader = _Reader(calibrator, finder)
        for block, is_last in _blocks(between_cuts, finder):
            reader.read(block, is_last)
        shots += reader.finish()
    return shots


def _blocks(frames: Iterable[Frame], finder: Finder) -> Iterator[tuple[list[Frame], bool]]:
    """Short runs of frames, each with whether it is the last. A marked frame ends its run."""
    block: list[Frame] = []
    for frame in frames:
        if block and (
            frame.t_s - block[0].t_s >= BLOCK_S
            or len(block) == MOST_BLOCK_FRAMES
            or finder.mark_on(block[-1])
        ):
            yield block, False
            block = []
        block.append(frame)
    yield block, True


class _Reader:
    """Reads the frames between two cuts, in turn looking for the court and following it."""

    def __init__(self, calibrator: Calibrator, finder: Finder) -> None:
        self._calibrator, self._finder = calibrator, finder
        self._times_s: list[float] = []
        self._shots: list[Shot] = []
        self._follower: Follower | None = None
        self._waiting: deque[Sequence[Frame]] = deque(maxlen=WHOLE_BLOCKS + THINNED_BLOCKS)
        self._waited = 0

    def read(self, block: Sequence[Frame], is_last: bool) -> None:
        self._times_s += [frame.t_s for frame in block]
        is_marked = self._finder.mark_on(block[-1]) is not None
        if self._follower and (self._follower.take.is_marked or not is_marked):
            block = self._follower.follow(block)
        if not block:
            return
        self._end_take()
        self._wait(block)
        # The network is the dear part of a close-up, so after two tries it looks less often.
        is_due = self._waited == 1 or self._waited % WHOLE_BLOCKS == 2 or is_last or is_marked
        if is_due and (take := self._finder.find(list(self._waiting))):
            self._begin(take)

    def finish(self) -> list[Shot]:
        self._end_take()
        return _with_gaps(self._shots, np.array(self._times_s))

    def _wait(self, block: Sequence[Frame]) -> None:
        self._waiting.append(block)
        self._waited += 1
        if len(self._waiting) > WHOLE_BLOCKS:
            self._waiting[-WHOLE_BLOCKS - 1] = self._waiting[-WHOLE_BLOCKS - 1][:1]

    def _begin(self, take: Take) -> None:
        *earlier, start = self._waiting.pop()
        backwards = Follower(take, start, self._calibrator.markings)
        for age, block in enumerate([earlier, *reversed(self._waiting)]):
            is_whole = age < WHOLE_BLOCKS
            if backwards.follow(block[::-1]) if is_whole else not backwards.stay(block):
                break
        backwards.finish()
        self._waiting.clear()
        self._waited = 0
        self._follower = Follower(take, start, self._calibrator.markings)

    def _end_take(self) -> None:
        if self._follower:
            self._follower.finish()
            self._shots.append(
                settle(self._follower.take, np.array(self._times_s), self._calibrator)
            )
            self._finder.remember(self._follower.take)
            self._follower = None


def _with_gaps(found: list[Shot], times_s: Floats) -> list[Shot]:
    """The shots with cameras, and between them shots without for all other times."""
    shots, done = [], 0
    for shot in found:
        first = int(np.searchsorted(times_s, shot.start_s))
        if first > done:
            shots.append(Shot(float(times_s[done]), float(times_s[first - 1]), None, 0.0))
        shots.append(shot)
        done = int(np.searchsorted(times_s, shot.end_s, side="right"))
    if done < len(times_s):
        shots.append(Shot(float(times_s[done]), float(times_s[-1]), None, 0.0))
    return shots
