"""Finds the court in the newest frame: from a user's marks, a view that is known, or afresh."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.find.marked import fit_marked
from tt3d.calibration.find.table import Effort
from tt3d.calibration.fit.refinement import Fit, correct, refine
from tt3d.calibration.follow.motion import SAME_SCENE_SHARE, STILL_PX, Landmarks, carry
from tt3d.calibration.follow.take import MOST_FRAMES, Rest, Take, median, spread
from tt3d.calibration.still import FIXED_SHARE, StillView, choose_table
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import Frame

# A broadcast returns to the same few views.
REMEMBERED_VIEWS = 4
# Just over half a frame at 25 fps.
MARK_TOLERANCE_S = 0.021
# A thorough search of a close-up takes seconds, so only the first few are, and none once the video
# is known to show its court clearly.
THOROUGH_LOOKS = 2


class Finder:
    """Keeps the views that it may meet again, across cuts."""

    def __init__(
        self,
        calibrator: Calibrator,
        marked: Sequence[MarkedCorners],
        frame_at: Callable[[float], Frame] | None,
        still: Sequence[StillView],
        shows_court: bool = False,
    ) -> None:
        self._calibrator, self._markings = calibrator, calibrator.markings
        self._seen: deque[Fit] = deque(maxlen=REMEMBERED_VIEWS)
        self._marks = list(marked)
        self._marked: list[Rest] = []
        self._still = [(one, Rest(one.gray, one.fit, self._markings.court)) for one in still]
        self._thorough_looks = 0 if still else THOROUGH_LOOKS
        self._shows_court = shows_court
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
        take = self._in_still_view(frame, is_marked=marked is not None)
        if take is None:
            found = marked or self._seen_before(frame) or (self._afresh(blocks) if afresh else None)
            if not found:
                return None
            take = Take([Rest(frame.gray, found, self._markings.court)], marked is not None)
        take.rests[0].add(frame)
        return take

    def remember(self, take: Take) -> None:
        """Keeps a finished take's view, if it is beyond doubt."""
        if take.rests[0].fit.is_sure and not take.is_marked:
            self._seen.appendleft(take.rests[0].fit)

    def _learn(self, frame: Frame, marks: MarkedCorners) -> Fit:
        fit = fit_marked(frame.bgr, marks, self._markings)
        self._marked.append(Rest(frame.gray, fit, self._markings.court))
        return fit

    def _marked_elsewhere(self, frame: Frame) -> Fit | None:
        """The latest marks of this scene, moved as far as the camera has drifted since."""
        for rest in reversed(self._marked):
            motion = rest.landmarks.motion_to(frame.gray)
            if motion and motion.agreeing > SAME_SCENE_SHARE:
                view = carry(rest.fit.view, motion, self._markings.court)[0].view
                return replace(rest.fit, view=view)
        return None

    def _in_still_view(self, frame: Frame, is_marked: bool) -> Take | None:
        """A take in the view that the frame is framed like, or that the camera was nudged from."""
        court = self._markings.court
        for still, known in self._still:
            if is_marked and not still.is_marked:
                continue
            # A player may hide the court. But in a broadcast the rest may be graphics, which stay.
            is_fixed = still.share >= FIXED_SHARE
            for landmarks in [known.landmarks, known.surroundings][: 1 + is_fixed]:
                motion = landmarks.motion_to(frame.gray)
                if motion is None or motion.agreeing < SAME_SCENE_SHARE:
                    continue
                if landmarks.reach_px(motion) < STILL_PX:
                    return Take([Rest(still.gray, still.fit, court, True)], still.is_marked)
                view = carry(still.fit.view, motion, court)[0].view
                if (found := refine(frame.bgr, view, self._markings)).is_confirmed:
                    return Take([Rest(frame.gray, found, court)], still.is_marked)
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
        recent = [one.gray for one in spread(blocks[-1], MOST_FRAMES)]
        effort: Effort = "thorough" if self._thorough_looks > 0 else "quick"
        effort = "clear" if self._shows_court or self._seen else effort
        self._thorough_looks -= 1
        return choose_table(self._calibrator.find_each(bgr, effort), recent, self._markings.court)


def _framed_alike(frames: Sequence[Frame], like: Frame) -> list[Frame]:
    landmarks = Landmarks.everywhere(like.gray)
    return [one for one in frames if landmarks.are_still_in(one.gray)]
