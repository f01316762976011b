"""Reads a video's shots as its frames arrive, with a camera for each frame that shows the court."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.follow.finding import Finder
from tt3d.calibration.follow.following import Follower
from tt3d.calibration.follow.settling import settle
from tt3d.calibration.follow.take import Take
from tt3d.calibration.still import StillView
from tt3d.domain.camera import MarkedCorners, Shot
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.sport import Sport
from tt3d.video.cuts import split_at_cuts

BLOCK_S = 1.0
MOST_BLOCK_FRAMES = 32
# While the court is not found, this many blocks wait whole, and before them this many as one frame
# each, which is enough to tell that a still camera was already there.
WHOLE_BLOCKS = 3
THINNED_BLOCKS = 20
# After this many blocks without the court, it is looked for half as often.
PATIENT_BLOCKS = 12
# The cameras of a stretch of play also rest on what was measured for this long before it.
CONTEXT_S = 8.0

Item: TypeAlias = Frame | CalibratedFrame | Shot


def find_shots(
    frames: Iterable[Frame],
    sport: Sport,
    marked: Sequence[MarkedCorners] = (),
    frame_at: Callable[[float], Frame] | None = None,
    still: Sequence[StillView] = (),
) -> list[Shot]:
    """Shots that cover all the frames, in order, from one pass in bounded memory."""
    items = ShotReader(sport, marked, frame_at, still).read(frames)
    return [item for item in items if isinstance(item, Shot)]


class ShotReader:
    """In turn looks for the court and follows it. A shot ends at a cut, and where the court comes
    into view or leaves it.

    Marked corners overrule what would be found, wherever the picture is framed as it was when
    they were marked. `frame_at` fetches marked frames beforehand, so that they count also if they
    come late or not at all. A frame that is framed like one of the `still` views takes its camera
    without a search. If the video `shows_court` clearly somewhere, faint ones are not searched for.
    """

    def __init__(
        self,
        sport: Sport,
        marked: Sequence[MarkedCorners] = (),
        frame_at: Callable[[float], Frame] | None = None,
        still: Sequence[StillView] = (),
        shows_court: bool = False,
    ) -> None:
        self._calibrator = Calibrator.of(sport)
        self._finder = Finder(self._calibrator, marked, frame_at, still, shows_court)
        self._has_still_views = bool(still)
        self._times_s: list[float] = []
        """Of the frames that are in no finished shot."""
        self._follower: Follower | None = None
        self._waiting: deque[Sequence[Frame]] = deque(maxlen=WHOLE_BLOCKS + THINNED_BLOCKS)
        self._has_found = False
        self._waited = 0

    def read(
        self,
        frames: Iterable[Frame],
        read_again: Callable[[float, float], Iterable[Frame]] = lambda *_: (),
    ) -> Iterator[Item]:
        """Every frame a few seconds late, calibrated if it shows the court, and each shot after
        its frames.

        If the court is found long after it came into view, frames that had passed as plain ones
        come once more, calibrated, from `read_again(start_s, end_s)`.
        """
        for between_cuts in split_at_cuts(frames):
            for block, is_last in _blocks(between_cuts, self._finder):
                yield from self._read(block, is_last, read_again)
            yield from self._end_take()
            yield from (frame for block in self._whole_blocks() for frame in block)
            yield from self._end_gap(np.inf)
            self._waiting.clear()
            self._waited = 0

    def shot_so_far(self, start_s: float) -> Shot:
        """From `start_s` on, of the shot whose calibrated frames are passing."""
        assert self._follower
        take = self._follower.take
        times_s = np.array(self._times_s)
        return settle(
            take.since(start_s - CONTEXT_S), times_s[times_s >= start_s], self._calibrator
        )

    def _read(
        self,
        block: Sequence[Frame],
        is_last: bool,
        read_again: Callable[[float, float], Iterable[Frame]],
    ) -> Iterator[Item]:
        self._times_s += [frame.t_s for frame in block]
        is_marked = self._finder.mark_on(block[-1]) is not None
        if self._follower and (self._follower.take.is_marked or not is_marked):
            lost = self._follower.follow(block)
            yield from self._follower.take.calibrated(block[: len(block) - len(lost)])
            block = lost
        if not block:
            return
        yield from self._end_take()
        yield from self._wait(block)
        afresh = self._is_look_due(is_last)
        is_due = afresh or is_marked or self._waited == 1 or self._has_still_views
        if is_due and (take := self._finder.find(list(self._waiting), afresh)):
            yield from self._begin(take, read_again)

    def _is_look_due(self, is_last: bool) -> bool:
        """A look for a new view costs as much as decoding several seconds, so a close-up gets few.
        Until the court has been seen at all, the video may be a short clip, which gets more."""
        every = WHOLE_BLOCKS if self._waited <= PATIENT_BLOCKS else 2 * WHOLE_BLOCKS
        if self._waited % every == 0:
            return True
        if not self._has_found:
            return is_last or self._waited < WHOLE_BLOCKS
        return is_last and (self._waited < WHOLE_BLOCKS or self._waited % every > 1)

    def _whole_blocks(self) -> list[Sequence[Frame]]:
        return list(self._waiting)[-WHOLE_BLOCKS:]

    def _wait(self, block: Sequence[Frame]) -> Iterator[Frame]:
        self._waiting.append(block)
        self._waited += 1
        if len(self._waiting) > WHOLE_BLOCKS:
            oldest = self._waiting[-WHOLE_BLOCKS - 1]
            self._waiting[-WHOLE_BLOCKS - 1] = [oldest[0].lean()]
            yield from oldest

    def _begin(
        self, take: Take, read_again: Callable[[float, float], Iterable[Frame]]
    ) -> Iterator[Item]:
        held = [frame for block in self._whole_blocks() for frame in block]
        self._has_found = True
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

        first_s = take.start_s
        yield from (frame for frame in held if frame.t_s < first_s)
        yield from self._end_gap(first_s)
        if passed_s := [t_s for t_s in self._times_s if t_s < held[0].t_s]:
            yield from take.calibrated(read_again(passed_s[0], passed_s[-1]))
        yield from take.calibrated(frame for frame in held if frame.t_s >= first_s)

    def _end_take(self) -> Iterator[Shot]:
        if self._follower:
            self._follower.finish()
            take, self._follower = self._follower.take, None
            shot = settle(take, np.array(self._times_s), self._calibrator)
            self._times_s = [t_s for t_s in self._times_s if t_s > shot.end_s]
            self._finder.remember(take)
            yield shot

    def _end_gap(self, stop_s: float) -> Iterator[Shot]:
        """A shot without cameras for the frames before `stop_s`, if there are any."""
        gap_s = [t_s for t_s in self._times_s if t_s < stop_s]
        del self._times_s[: len(gap_s)]
        if gap_s:
            yield Shot(gap_s[0], gap_s[-1], None, 0.0)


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
