"""Follows the court from a frame in which it was found, forwards or backwards in time."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import CHANCE_SUPPORT, Fit, correct, snap
from tt3d.calibration.fit.view import SIZE, View
from tt3d.calibration.follow.motion import NO_MOTION, SAME_SCENE_SHARE, STILL_PX, Landmarks, carry
from tt3d.calibration.follow.pooling import Pool, spread
from tt3d.calibration.follow.smoothing import Measurement
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.sport import Court

# A block of frames counts as still if this many of them are.
PROBES = 3
# The lines confirm a frame if this share of what showed at the start still shows.
KEPT_SUPPORT = 0.6
# Colour is dear to convert, so it is used only if grey shows less than this share of the lines.
GREY_SUPPORT = 0.75
# For this long the flow alone may carry the camera, while players hide the lines.
LONGEST_DOUBT_S = 1.5
RECOVERY_REACH_PX = 10
RECOVERY_EVERY = 5
# Frames that come faster than this are skipped: the smoother fills them in.
SHORTEST_STEP_S = 0.025


class Rest:
    """A stretch in which the camera stays as it is in one frame."""

    def __init__(self, frame: Frame, fit: Fit, court: Court) -> None:
        self.fit, self._gray = fit, frame.gray
        self.landmarks = Landmarks.around(frame.gray, fit.view, court)
        self.checked_s: list[float] = []
        self.pool = Pool()

    @cached_property
    def surroundings(self) -> Landmarks:
        return Landmarks.everywhere(self._gray)

    def add(self, frame: Frame) -> None:
        self.checked_s.append(frame.t_s)
        self.pool.offer(frame)


@dataclass(frozen=True, eq=False)
class Framing:
    """Where the camera pointed in one frame, by what was known then."""

    t_s: float
    view: View
    to_start: Floats
    """(3, 3), by the flow, from its pixels to those of the frame in which the court was found."""


_BY_TIME = attrgetter("t_s")
_IDENTITY = np.eye(3)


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


class Follower:
    """Adds blocks of frames to a take. Still blocks cost a few checks, others a fit a frame."""

    def __init__(self, take: Take, start: Frame, markings: Markings) -> None:
        self.take, self._markings, self._court = take, markings, markings.court
        self._rest: Rest | None = take.rests[0]
        self._frame, self._fit, self._view = start, self._rest.fit, self._rest.fit.view
        self._first_support = self._fit.support
        self._doubted: list[Measurement] = []
        self._to_start = _IDENTITY
        if not take.framings:
            self._note_framing()
        in_grey = correct(start.gray, carry(self._view, NO_MOTION, self._court)[0], markings)
        self._needs_colour = in_grey.support < GREY_SUPPORT * self._first_support

    def follow(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        """Returns the frames from the one at which the court was lost; none if it was not."""
        if self.stay(frames):
            return []
        self._rest = None
        for index, frame in enumerate(frames):
            is_due = abs(frame.t_s - self._frame.t_s) > SHORTEST_STEP_S or frame is frames[-1]
            if not is_due:
                continue
            if not self._step(frame):
                self._doubted.clear()
                return frames[index:]
            self._note_framing()
        return []

    def stay(self, frames: Sequence[Frame]) -> bool:
        """Takes the frames if the camera is still through them all."""
        if self._doubted:
            return False
        rest = self._rest or Rest(self._frame, self._fit, self._court)
        probes = spread([self._frame, *frames], PROBES + 1)[1:]
        if not all(self._is_still(rest, probe) for probe in probes[::-1]):
            return False
        if rest is not self._rest:
            self.take.rests.append(rest)
        for probe in probes:
            rest.add(probe)
            self._frame = probe
        self._rest = rest
        if probes:
            self._note_framing()
        return True

    def finish(self) -> None:
        """Accepts the frames in doubt: the flow never failed in them."""
        self.take.moves += self._doubted
        self.take.supports += [0.0] * len(self._doubted)
        self._doubted.clear()

    def _note_framing(self) -> None:
        framing = Framing(self._frame.t_s, self._view, self._to_start)
        insort(self.take.framings, framing, key=_BY_TIME)

    def _is_still(self, rest: Rest, frame: Frame) -> bool:
        """By the landmarks; if those were on a player, by the lines; else by the whole picture."""
        if rest.landmarks.are_still_in(frame.gray):
            return True
        view = rest.fit.view
        found = correct(
            self._picture(frame), carry(view, NO_MOTION, self._court)[0], self._markings
        )
        if self._confirms(found):
            return self._apart_px(found.view, view) < STILL_PX / 2
        return rest.surroundings.are_still_in(frame.gray, SAME_SCENE_SHARE)

    def _apart_px(self, one: View, other: View) -> float:
        corners_m = self._court.corners_m
        return float(
            np.linalg.norm(one.project(corners_m) - other.project(corners_m), axis=1).mean()
        )

    def _confirms(self, found: Fit) -> bool:
        is_enough = found.support >= KEPT_SUPPORT * self._first_support > 0
        return is_enough and found.span_support > CHANCE_SUPPORT

    def _picture(self, frame: Frame) -> Image:
        return frame.bgr if self._needs_colour else frame.gray

    def _step(self, frame: Frame) -> bool:
        """Measures one frame. False if the court is lost in it."""
        motion = Landmarks.around(self._frame.gray, self._view, self._court).motion_to(frame.gray)
        if motion:
            self._to_start = self._to_start @ np.linalg.inv(np.vstack([motion.matrix, [0, 0, 1]]))
        expected, flow = carry(self._view, motion or NO_MOTION, self._court)
        found = correct(self._picture(frame), expected, self._markings)
        if not self._confirms(found) and (not motion or len(self._doubted) % RECOVERY_EVERY == 1):
            sought = snap(self._picture(frame), expected.view, self._markings, RECOVERY_REACH_PX)
            found = sought if sought.is_confirmed else found
        self._frame = frame
        if not found.is_in_picture:
            return False
        if self._confirms(found):
            self.finish()
            self._fit, self._view = found, found.view
            information = found.information + flow.information
            self.take.moves.append(Measurement(frame.t_s, found.view, information, found.pull))
            self.take.supports.append(found.support)
            return True
        if not motion:
            return False
        self._view = expected.view
        self._doubted.append(Measurement(frame.t_s, flow.view, flow.information, np.zeros(SIZE)))
        if self._first_support == 0:  # Marked corners and no lines to see: the flow is all.
            self._fit = replace(self._fit, view=self._view)
            self.finish()
        return not self._doubted or abs(frame.t_s - self._doubted[0].t_s) < LONGEST_DOUBT_S
