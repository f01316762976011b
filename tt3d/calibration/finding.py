"""Finds the court in the newest frame: from a user's marks, a view seen before, or afresh."""

from collections import deque
from collections.abc import Callable, Sequence

from tt3d.calibration.calibrators import Calibrator
from tt3d.calibration.following import Rest, Take
from tt3d.calibration.marked import fit_marked
from tt3d.calibration.motion import Landmarks
from tt3d.calibration.pooling import median, spread
from tt3d.calibration.refinement import Fit, refine
from tt3d.calibration.ridges import brightness
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import Frame

# A broadcast returns to the same few views.
REMEMBERED_VIEWS = 4
SAME_VIEW_AGREEING = 0.45
MARK_TOLERANCE_S = 0.021
POOLED_FRAMES = 5


class Finder:
    """Keeps the views that it may meet again, across cuts."""

    def __init__(
        self,
        calibrator: Calibrator,
        marked: Sequence[MarkedCorners],
        frame_at: Callable[[float], Frame] | None,
    ) -> None:
        self._calibrator, self._marks = calibrator, marked
        self._seen: deque[Fit] = deque(maxlen=REMEMBERED_VIEWS)
        self._marked = [self._marked_rest(frame_at(one.t_s), one) for one in marked if frame_at]

    def mark_on(self, frame: Frame) -> MarkedCorners | None:
        """The latest marks that were placed on this frame."""
        near = [one for one in self._marks if abs(one.t_s - frame.t_s) < MARK_TOLERANCE_S]
        return near[-1] if near else None

    def find(self, blocks: Sequence[Sequence[Frame]]) -> Take | None:
        """A take that starts at the last frame of the last block."""
        frame = blocks[-1][-1]
        if marks := self.mark_on(frame):
            self._marked.append(self._marked_rest(frame, marks))
            return Take([self._rest(frame, self._marked[-1].fit)], is_marked=True)
        for rest in reversed(self._marked):
            if rest.landmarks.are_still_in(frame.gray, SAME_VIEW_AGREEING):
                return Take([self._rest(frame, rest.fit)], is_marked=True)
        found = self._seen_before(frame) or self._afresh(blocks)
        return Take([self._rest(frame, found)], is_marked=False) if found else None

    def remember(self, take: Take) -> None:
        """Keeps a finished take's view, if it is beyond doubt."""
        if take.rests[0].fit.is_sure and not take.is_marked:
            self._seen.appendleft(take.rests[0].fit)

    def _seen_before(self, frame: Frame) -> Fit | None:
        for index, seen in enumerate(self._seen):
            markings = self._calibrator.markings
            if refine(frame.gray, seen.view, markings, seen).support > seen.support / 2:
                found = refine(brightness(frame.bgr), seen.view, markings)
                if found.is_sure:
                    del self._seen[index]
                    return found
        return None

    def _afresh(self, blocks: Sequence[Sequence[Frame]]) -> Fit | None:
        frame = blocks[-1][-1]
        found = self._calibrator.find(frame.bgr) if len(blocks) == 1 else None
        if found or len(blocks[-1]) == len(blocks) == 1:
            return found
        # Players may have hidden too much. If the camera is still, a median leaves them out.
        landmarks = Landmarks.everywhere(frame.gray)
        earlier = spread([one for block in blocks for one in spread(block, 3)], POOLED_FRAMES)[:-1]
        still = [one for one in earlier if landmarks.are_still_in(one.gray)]
        if len(blocks) == 1 and len(still) < 2:
            return None
        return self._calibrator.find(median([*still, frame]))

    def _marked_rest(self, frame: Frame, marks: MarkedCorners) -> Rest:
        return self._rest(frame, fit_marked(frame.bgr, marks, self._calibrator.markings))

    def _rest(self, frame: Frame, fit: Fit) -> Rest:
        court = self._calibrator.markings.court
        rest = Rest(fit, Landmarks.around(frame.gray, fit.view, court), [frame.t_s])
        rest.pool.offer(frame)
        return rest
