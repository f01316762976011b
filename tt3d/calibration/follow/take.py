"""What is measured in one unbroken sight of the court."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import cv2
import numpy as np

from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import Fit, refine
from tt3d.calibration.fit.view import View
from tt3d.calibration.follow.motion import Landmarks
from tt3d.calibration.follow.smoothing import Measurement
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.sport import Court

MOST_FRAMES = 5


def spread(frames: Sequence[Frame], count: int) -> list[Frame]:
    """Up to `count` frames, evenly apart and ending with the last."""
    places = np.linspace(len(frames) - 1, 0, min(count, len(frames)))
    return [frames[round(place)] for place in places[::-1]]


class Pool:
    """A few frames, evenly spread over however many are offered."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._offered = 0
        self._stride = 1

    def offer(self, frame: Frame) -> None:
        if self._offered % self._stride == 0:
            self.frames.append(frame.lean())
        self._offered += 1
        if len(self.frames) > 2 * MOST_FRAMES:
            self.frames, self._stride = self.frames[::2], 2 * self._stride


def median(frames: Sequence[Frame]) -> Image:
    """(h, w, 3), from an odd number of the frames."""
    count = min(len(frames), MOST_FRAMES)
    return median_of([frame.lean().bgr for frame in spread(frames, count - 1 + count % 2)])


def median_of(layers: Sequence[Image]) -> Image:
    """Each pixel's middle value, or of an even number of pictures the lower of the two."""
    # Each round carries the brightest to the end and drops it: far quicker than sorting each pixel.
    for _ in range(len(layers) // 2 + 1):
        brightest, rest = layers[0], []
        for layer in layers[1:]:
            rest.append(cv2.min(brightest, layer))
            brightest = cv2.max(brightest, layer)
        layers = rest
    return brightest


FEWEST_POOLED = 3
_BY_TIME = attrgetter("t_s")


class Rest:
    """A stretch in which the camera stays as it is in one picture.

    It `is_settled` if its fit comes from the whole video, so that no frame of its own changes it.
    """

    def __init__(self, gray: Image, fit: Fit, court: Court, is_settled: bool = False) -> None:
        self.fit, self._gray, self.is_settled = fit, gray, is_settled
        self.landmarks = Landmarks.around(gray, fit.view, court)
        self.checked_s: list[float] = []
        self.pool = Pool()

    @cached_property
    def surroundings(self) -> Landmarks:
        return Landmarks.everywhere(self._gray)

    def add(self, frame: Frame) -> None:
        self.checked_s.append(frame.t_s)
        if not self.is_settled:
            self.pool.offer(frame)

    def close(self, markings: Markings) -> None:
        """The camera has moved on. Its frames go, or one that drifts would fill the memory."""
        if len(self.pool.frames) >= FEWEST_POOLED and self.fit.support > 0:
            self.fit = refine(median(self.pool.frames), self.fit.view, markings)
        self.pool.frames.clear()
        self._gray = self._gray[:1, :1].copy()


@dataclass(frozen=True, eq=False)
class Framing:
    """Where the camera pointed in one frame, by what was known then."""

    t_s: float
    view: View
    to_start: Floats
    """(3, 3), by the flow, from its pixels to those of the frame in which the court was found."""


@dataclass(eq=False)
class Take:
    """All that was measured in one unbroken sight of the court."""

    rests: list[Rest]
    """The first is where the court was found."""
    is_marked: bool
    moves: list[Measurement] = field(default_factory=list)
    supports: list[float] = field(default_factory=list)
    """Of each of `moves`."""
    framings: list[Framing] = field(default_factory=list)
    """In order."""

    @property
    def start_s(self) -> float:
        return min([one.t_s for one in self.moves] + [min(r.checked_s) for r in self.rests])

    def since(self, t_s: float) -> "Take":
        """Without what was measured earlier, but for one rest."""
        rests = [rest for rest in self.rests if max(rest.checked_s) >= t_s] or self.rests[-1:]
        rows = [row for row, move in enumerate(self.moves) if move.t_s >= t_s]
        moves, supports = [self.moves[row] for row in rows], [self.supports[row] for row in rows]
        return replace(self, rests=rests, moves=moves, supports=supports)

    def note(self, frame: Frame, view: View, to_start: Floats) -> None:
        """Adds a framing."""
        insort(self.framings, Framing(frame.t_s, view, to_start), key=_BY_TIME)

    def calibrated(self, frames: Iterable[Frame]) -> Iterator[CalibratedFrame]:
        """Each frame with the framing that lies between those measured on either side of it."""
        for frame in frames:
            at = bisect_left(self.framings, frame.t_s, key=_BY_TIME)
            before, after = (
                self.framings[max(at - 1, 0)],
                self.framings[min(at, len(self.framings) - 1)],
            )
            to_start = after.to_start
            if before.to_start is not to_start:
                early = (after.t_s - frame.t_s) / (after.t_s - before.t_s)
                to_start = to_start + early * (before.to_start - to_start)
            yield CalibratedFrame(frame, after.view.camera, to_start, after.view.panel)
