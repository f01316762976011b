"""Follows the court from a frame in which it was found, forwards or backwards in time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tt3d.calibration.calibrators import LEAST_IN_PICTURE
from tt3d.calibration.fitting import Belief, Sightings, fit
from tt3d.calibration.markings import Markings
from tt3d.calibration.motion import Landmarks, Motion
from tt3d.calibration.pooling import Pool, spread
from tt3d.calibration.refinement import Fit, refine, snap
from tt3d.calibration.smoothing import Measurement
from tt3d.calibration.view import SIZE, STAND, View
from tt3d.domain.frame import Frame

# A block of frames counts as still if this many of them are.
PROBES = 4
# From one frame to the next: how well the flow places a corner, and how far the camera may travel.
FLOW_SD_PX = 1.0
STAND_SD = 0.002
# The lines bear a frame out if this share of what showed at the start still shows.
KEPT_SUPPORT = 0.6
# For this long the flow alone may carry the camera, while players hide the lines.
LONGEST_DOUBT_S = 1.5
RECOVERY_REACH_PX = 10


@dataclass(eq=False)
class Rest:
    """A stretch in which the camera does not move."""

    fit: Fit
    landmarks: Landmarks
    times_s: list[float]
    """Of the frames that were checked."""
    pool: Pool = field(default_factory=Pool)


@dataclass(eq=False)
class Take:
    """All that was measured in one unbroken sight of the court."""

    rests: list[Rest]
    """The first is where the court was found."""
    is_marked: bool
    moves: list[Measurement] = field(default_factory=list)
    supports: list[float] = field(default_factory=list)
    """Of each of `moves`."""


class Follower:
    """Adds blocks of frames to a take. Still blocks cost a few checks, others a fit a frame."""

    def __init__(self, take: Take, start: Frame, markings: Markings) -> None:
        self.take, self._markings = take, markings
        self._rest: Rest | None = take.rests[0]
        self._frame, self._fit, self._view = start, self._rest.fit, self._rest.fit.view
        self._least_support = KEPT_SUPPORT * self._fit.support
        self._doubted: list[Measurement] = []

    def follow(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        """Returns the frames from the one at which the court was lost; none if it was not."""
        if self.stay(frames):
            return []
        self._rest = None
        for index, frame in enumerate(frames):
            if not self._step(frame):
                self._doubted.clear()
                return frames[index:]
        return []

    def stay(self, frames: Sequence[Frame]) -> bool:
        """Takes the frames if the camera is still through them all."""
        if self._doubted:
            return False
        rest = self._rest or Rest(self._fit, self._landmarks(), [])
        probes = spread([self._frame, *frames], PROBES + 1)[1:]
        if not all(rest.landmarks.are_still_in(probe.gray) for probe in probes[::-1]):
            return False
        if rest is not self._rest:
            self.take.rests.append(rest)
        for probe in probes:
            rest.times_s.append(probe.t_s)
            rest.pool.offer(probe)
        self._rest, self._frame = rest, probes[-1] if probes else self._frame
        return True

    def finish(self) -> None:
        """Accepts the frames in doubt: the flow never failed in them."""
        self.take.moves += self._doubted
        self.take.supports += [0.0] * len(self._doubted)
        self._doubted.clear()

    def _landmarks(self) -> Landmarks:
        return Landmarks.around(self._frame.gray, self._view, self._markings.court)

    def _step(self, frame: Frame) -> bool:
        motion = self._landmarks().motion_to(frame.gray)
        expected, flow = self._expected(motion)
        found = refine(frame.gray, expected.view, self._markings, expected)
        if found.support < self._least_support and (motion is None or len(self._doubted) % 5 == 1):
            found = snap(frame.gray, expected.view, self._markings, RECOVERY_REACH_PX)
        self._frame = frame
        if found.in_picture < LEAST_IN_PICTURE:
            return False
        if found.support >= self._least_support > 0:
            self.finish()
            self._fit, self._view = found, found.view
            information = found.information + flow.information
            self.take.moves.append(Measurement(frame.t_s, found.view, information, found.pull))
            self.take.supports.append(found.support)
            return True
        self._view = expected.view
        self._doubted.append(Measurement(frame.t_s, flow.view, flow.information, np.zeros(SIZE)))
        if self._least_support == 0:  # Marked corners with no lines to see: the flow is all.
            self.finish()
            return motion is not None
        return motion is not None and abs(frame.t_s - self._doubted[0].t_s) < LONGEST_DOUBT_S

    def _expected(self, motion: Motion | None) -> tuple[Belief, Belief]:
        """Where the flow puts the court: with the camera's stand nearly held, and on its own."""
        corners_m = self._markings.court.corners_m
        corners_px = self._view.project(corners_m)
        moved_px = motion.apply(corners_px) if motion else corners_px
        flow = Sightings.of_points(corners_m, moved_px, FLOW_SD_PX)
        held = np.zeros(SIZE)
        held[STAND] = STAND_SD**-2
        view: View = fit(self._view, flow, np.inf, 1, Belief(self._view, np.diag(held)))
        information, _ = flow.equations(view, np.inf)
        return Belief(view, information + np.diag(held)), Belief(view, information)
