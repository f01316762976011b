"""Finds the court in the newest frame: from a user's marks, a view seen before, or afresh."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product

import cv2
import numpy as np

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.find.marked import fit_marked
from tt3d.calibration.fit.refinement import Fit, correct, refine
from tt3d.calibration.fit.view import View
from tt3d.calibration.follow.motion import SAME_SCENE_SHARE, Landmarks, carry
from tt3d.calibration.follow.take import MOST_FRAMES, Rest, Take, median, spread
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import Frame
from tt3d.domain.sport import Court

# Where a player's trunk and arms are: behind the end line and above the top, in table lengths.
STANDING_LENGTHS = (-0.05, 0.35)
REACHING_LENGTHS = 0.3
# Noise and compression change a still picture by less, in grey levels.
CHANGED_LEVELS = 14
# With this share changing at both ends, there is play, and other tables need not be looked at.
PLAYING_SHARE = 0.06
# The most prominent table gives way to one with this many times its movement, and not only noise.
RIVAL_FACTOR = 2.5
LEAST_SHARE = 0.01
_WORKING_PX = 320


def choose_table(
    fits: Iterator[Fit],
    recent: Sequence[Image],
    overall: Callable[[], Sequence[Image]],
    court: Court,
) -> Fit | None:
    """The first of `fits`, unless it is idle and another is not.

    `recent` are grey pictures of the last second or so. `overall` fetches some from all through
    the video, so that a pause does not decide, and parts that are analysed apart choose alike.
    """
    first = next(fits, None)
    if first is None or _movement(first.view, _changes(recent), court).min() > PLAYING_SHARE:
        return first
    if not (rivals := list(fits)):
        return first
    changes = _changes(max(overall(), recent, key=lambda pictures: len(pictures) > 2))
    # A neighbour's player may pass before one end, but seldom before both.
    ends = [_movement(one.view, changes, court) for one in (first, *rivals)]
    own, *others = (float(one.mean() + one.min()) / 2 for one in ends)
    is_beaten = max(others) > max(RIVAL_FACTOR * own, LEAST_SHARE)
    return rivals[int(np.argmax(others))] if is_beaten else first


def _changes(grays: Sequence[Image]) -> Floats:
    """For each pixel of a small copy, the share of the steps between pictures that change it."""
    scale = _WORKING_PX / max(grays[0].shape)
    small = [
        cv2.resize(one, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for one in grays
    ]
    steps = [cv2.absdiff(*pair) > CHANGED_LEVELS for pair in pairwise(small)]
    return np.mean(steps, axis=0) if steps else np.zeros(small[0].shape)


def _movement(view: View, changes: Floats, court: Court) -> Floats:
    """The mean change where a player stands, for each end that is in the picture; else a 0."""
    scale, x = changes.shape[1] / view.w, court.width_m / 2
    ys = court.length_m * (0.5 + np.array(STANDING_LENGTHS))
    left, top, w, h = np.round(np.array(view.rect) * scale).astype(int)
    shares = []
    for end in (-1, 1):
        space_m = np.array(list(product((-x, x), end * ys, (0, REACHING_LENGTHS * court.length_m))))
        hull = cv2.convexHull(np.clip(view.project(space_m) * scale, -1e4, 1e4).astype(np.int32))
        zone = cv2.fillConvexPoly(np.zeros(changes.shape, np.uint8), hull, 1)
        inside = changes[top : top + h, left : left + w][zone[top : top + h, left : left + w] > 0]
        shares += [inside.mean()] if inside.size else []
    return np.array(shares or [0.0])


# A broadcast returns to the same few views.
REMEMBERED_VIEWS = 4
OVERVIEW_FRAMES = 8
# Just over half a frame at 25 fps.
MARK_TOLERANCE_S = 0.021


class Finder:
    """Keeps the views that it may meet again, across cuts."""

    def __init__(
        self,
        calibrator: Calibrator,
        marked: Sequence[MarkedCorners],
        frame_at: Callable[[float], Frame] | None,
    ) -> None:
        self._calibrator, self._markings = calibrator, calibrator.markings
        self._seen: deque[Fit] = deque(maxlen=REMEMBERED_VIEWS)
        self._marks, self._frame_at = list(marked), frame_at
        self._marked: list[Rest] = []
        if frame_at:
            for index, marks in enumerate(marked):
                frame = frame_at(marks.t_s)
                self._marks[index] = replace(marks, t_s=frame.t_s)
                self._learn(frame, marks)

    def mark_on(self, frame: Frame) -> MarkedCorners | None:
        """The latest marks that were placed on this frame."""
        near = [one for one in self._marks if abs(one.t_s - frame.t_s) < MARK_TOLERANCE_S]
        return near[-1] if near else None

    def find(self, blocks: Sequence[Sequence[Frame]], afresh: bool = True) -> Take | None:
        """A take that starts at the last frame of the last block. Looking `afresh` is dear."""
        frame = blocks[-1][-1]
        marks = self.mark_on(frame)
        marked = self._learn(frame, marks) if marks else self._marked_elsewhere(frame)
        found = marked or self._seen_before(frame) or (self._afresh(blocks) if afresh else None)
        if not found:
            return None
        rest = Rest(frame, found, self._markings.court)
        rest.add(frame)
        return Take([rest], is_marked=marked is not None)

    def remember(self, take: Take) -> None:
        """Keeps a finished take's view, if it is beyond doubt."""
        if take.rests[0].fit.is_sure and not take.is_marked:
            self._seen.appendleft(take.rests[0].fit)

    def _learn(self, frame: Frame, marks: MarkedCorners) -> Fit:
        fit = fit_marked(frame.bgr, marks, self._markings)
        self._marked.append(Rest(frame, fit, self._markings.court))
        return fit

    def _marked_elsewhere(self, frame: Frame) -> Fit | None:
        """The latest marks of this scene, moved as far as the camera has drifted since."""
        for rest in reversed(self._marked):
            motion = rest.landmarks.motion_to(frame.gray)
            if motion and motion.agreeing > SAME_SCENE_SHARE:
                view = carry(rest.fit.view, motion, self._markings.court)[0].view
                return replace(rest.fit, view=view)
        return None

    def _seen_before(self, frame: Frame) -> Fit | None:
        for index, seen in enumerate(self._seen):
            if correct(frame.gray, seen, self._markings).support > seen.support / 2:
                found = refine(frame.bgr, seen.view, self._markings)
                if found.is_sure:
                    del self._seen[index]
                    return found
        return None

    def _afresh(self, blocks: Sequence[Sequence[Frame]]) -> Fit | None:
        """After the first look, at a median that leaves players out if the camera is still."""
        frame = blocks[-1][-1]
        bgr = frame.bgr
        if len(blocks) > 1:
            earlier = spread([one for block in blocks for one in spread(block, 3)], MOST_FRAMES)
            bgr = median([*_framed_alike(earlier[:-1], frame), frame])
        return choose_table(
            self._calibrator.find_each(bgr),
            [one.gray for one in spread(blocks[-1], MOST_FRAMES)],
            lambda: [one.gray for one in _framed_alike(self._overview, frame)],
            self._markings.court,
        )

    @cached_property
    def _overview(self) -> list[Frame]:
        """Frames from all through the video, the same ones whichever part of it is being read."""
        if self._frame_at is None:
            return []
        first_s, last_s = self._frame_at(0.0).t_s, self._frame_at(math.inf).t_s
        shares = (np.arange(OVERVIEW_FRAMES) + 0.5) / OVERVIEW_FRAMES
        return [self._frame_at(first_s + share * (last_s - first_s)) for share in shares]


def _framed_alike(frames: Sequence[Frame], like: Frame) -> list[Frame]:
    landmarks = Landmarks.everywhere(like.gray)
    return [one for one in frames if landmarks.are_still_in(one.gray)]
