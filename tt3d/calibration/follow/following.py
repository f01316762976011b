"""Follows the court from a frame in which it was found, forwards or backwards in time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import CHANCE_SUPPORT, Fit, correct, snap
from tt3d.calibration.fit.view import SIZE, View
from tt3d.calibration.follow.motion import (
    NO_MOTION,
    SAME_SCENE_SHARE,
    STILL_PX,
    Landmarks,
    Motion,
    carry,
)
from tt3d.calibration.follow.smoothing import Measurement
from tt3d.calibration.follow.take import Rest, Take, spread
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.frame import Frame

# A block of frames counts as still if this many of them are.
PROBES = 3
# The lines confirm a frame if this share of what showed at the start still shows.
KEPT_SUPPORT = 0.6
# Colour is dear to convert, so it is used only if grey shows less than this share of the lines.
GREY_SUPPORT = 0.75
# For this long the flow alone may carry the camera, while players hide the lines.
LONGEST_DOUBT_S = 1.5
RECOVERY_REACH_PX = 10
RECOVERY_EVERY_S = 0.19
# Frames that come faster than this are skipped: the smoother fills them in.
SHORTEST_STEP_S = 0.025
# The lines are fitted once in this time. If the camera only drifted meanwhile, the smoother fills
# in the rest. If it shook, the flow does, which over so short a way is good to a third of a pixel.
STRIDE_S = 0.14
DRIFT_PX, FLOW_ALONE_PX, FLOW_ALONE_WEIGHT = 1.5, 6.0, 9.0


class Follower:
    """Adds blocks of frames to a take. Still blocks cost a few checks, others a few fits."""

    def __init__(self, take: Take, start: Frame, markings: Markings) -> None:
        self.take, self._markings, self._court = take, markings, markings.court
        self._rest: Rest | None = take.rests[0]
        self._frame, self._fit, self._view = start, self._rest.fit, self._rest.fit.view
        self._first_support = self._fit.support
        self._doubted: list[Measurement] = []
        self._to_start: Floats = np.eye(3)
        self._is_drifting, self._sought_s = True, np.inf
        if not take.framings:
            self.take.note(self._frame, self._view, self._to_start)
        in_grey = correct(start.gray, carry(self._view, NO_MOTION, self._court)[0], markings)
        self._needs_colour = in_grey.support < GREY_SUPPORT * self._first_support

    def follow(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        """Returns the frames from the one at which the court was lost; none if it was not."""
        if self.stay(frames):
            return []
        # The first rest is shared by the followers in both directions.
        if self._rest and self._rest is not self.take.rests[0]:
            self._rest.close(self._markings)
        self._rest, done = None, 0
        while done < len(frames):
            ahead = frames[done:]
            near = sum(abs(frame.t_s - self._frame.t_s) <= STRIDE_S for frame in ahead)
            if not (taken := self._stride(ahead[: max(near, 1)])):
                self._doubted.clear()
                return ahead
            done += taken
        return []

    def stay(self, frames: Sequence[Frame]) -> bool:
        """Takes the frames if the camera is still through them all."""
        if self._doubted:
            return False
        rest = self._rest or Rest(self._frame.gray, self._fit, self._court)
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
            self.take.note(self._frame, self._view, self._to_start)
        return True

    def finish(self) -> None:
        """Accepts the frames in doubt: the flow never failed in them."""
        self.take.moves += self._doubted
        self.take.supports += [0.0] * len(self._doubted)
        self._doubted.clear()

    def _is_still(self, rest: Rest, frame: Frame) -> bool:
        """By the landmarks; if those were on a player, by the lines; else by the whole picture."""
        if rest.landmarks.are_still_in(frame.gray):
            return True
        if rest.is_settled and rest.surroundings.are_still_in(frame.gray, SAME_SCENE_SHARE):
            return True
        view = rest.fit.view
        found = correct(
            self._picture(frame), carry(view, NO_MOTION, self._court)[0], self._markings
        )
        if self._confirms(found):
            return self._apart_px(found.view, view) < STILL_PX / 2
        return rest.surroundings.are_still_in(frame.gray, SAME_SCENE_SHARE)

    def _is_recovery_due(self, frame: Frame) -> bool:
        if not self._doubted or abs(frame.t_s - self._sought_s) < RECOVERY_EVERY_S:
            return False
        self._sought_s = frame.t_s
        return True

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

    def _stride(self, frames: Sequence[Frame]) -> int:
        """Fits the lines in one of the frames, the last if it can, and places those before it by
        the flow. Returns how many that makes; none if the court is lost."""
        landmarks = Landmarks.around(self._frame.gray, self._view, self._court)
        if self._is_drifting and len(frames) > 1:
            motion = landmarks.motion_to(frames[-1].gray)
            if motion and landmarks.reach_px(motion) < DRIFT_PX:
                return len(frames) * self._step(frames[-1], motion)
        flowed: list[tuple[Frame, Motion]] = []
        last_s = self._frame.t_s
        for count, frame in enumerate(frames, start=1):
            if abs(frame.t_s - last_s) <= SHORTEST_STEP_S and count < len(frames):
                continue
            last_s, motion = frame.t_s, landmarks.motion_to(frame.gray)
            reach_px = landmarks.reach_px(motion) if motion else np.inf
            if motion and reach_px < FLOW_ALONE_PX and count < len(frames) and not self._doubted:
                flowed.append((frame, motion))
                continue
            self._is_drifting = reach_px < DRIFT_PX
            return count * self._step(frame, motion, [self._flow(*one) for one in flowed])
        return 0

    def _flow(self, frame: Frame, motion: Motion) -> Measurement:
        _, flow = carry(self._view, motion, self._court)
        self.take.note(frame, flow.view, _after(self._to_start, motion))
        information = FLOW_ALONE_WEIGHT * flow.information
        return Measurement(frame.t_s, flow.view, information, np.zeros(SIZE))

    def _step(
        self, frame: Frame, motion: Motion | None, before: Sequence[Measurement] = ()
    ) -> bool:
        """Measures one frame, and takes those `before` it too. False if the court is lost."""
        self._to_start = _after(self._to_start, motion) if motion else self._to_start
        expected, flow = carry(self._view, motion or NO_MOTION, self._court)
        found = correct(self._picture(frame), expected, self._markings)
        if not self._confirms(found) and (not motion or self._is_recovery_due(frame)):
            sought = snap(self._picture(frame), expected.view, self._markings, RECOVERY_REACH_PX)
            found = sought if sought.is_confirmed else found
        self._frame = frame
        if not found.is_in_picture:
            return False
        if self._confirms(found):
            self.finish()
            self._fit, self._view = found, found.view
            information = found.information + flow.information
            self.take.moves += [
                *before,
                Measurement(frame.t_s, found.view, information, found.pull),
            ]
            self.take.supports += [found.support] * (len(before) + 1)
            self.take.note(frame, self._view, self._to_start)
            return True
        if not motion:
            return False
        self._view = expected.view
        self.take.note(frame, self._view, self._to_start)
        self._doubted += [
            *before,
            Measurement(frame.t_s, flow.view, flow.information, np.zeros(SIZE)),
        ]
        if self._first_support == 0:  # Marked corners and no lines to see: the flow is all.
            self._fit = replace(self._fit, view=self._view)
            self.finish()
        return not self._doubted or abs(frame.t_s - self._doubted[0].t_s) < LONGEST_DOUBT_S


def _after(to_start: Floats, motion: Motion) -> Floats:
    return to_start @ np.linalg.inv(np.vstack([motion.matrix, [0, 0, 1]]))
