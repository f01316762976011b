"""How the picture moved between two frames, from the optical flow of its landmarks."""

from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.calibration.fit.view import SIZE, STAND, Belief, Correspondences, View, fit
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import Court

LANDMARKS = 48
FEWEST_AGREEING = 6
# Players carry the other landmarks away or hide them.
LEAST_AGREEING_SHARE = 0.3
# Score graphics stay put across a cut, so it takes more to say that two pictures show one scene.
SAME_SCENE_SHARE = 0.45
STILL_PX = 0.6
# The table's surroundings, as a share of its size: more than it has, but no score graphics.
SURROUNDINGS = 0.2
# From one frame to the next: how well the flow places a corner, and how far the camera may travel.
FLOW_SD_PX = 1.0
STAND_SD = 0.002
_HELD_STAND = np.diag(np.isin(range(SIZE), range(SIZE)[STAND]) / STAND_SD**2)
_WORKING_PX = 420
_AGREE_PX = 0.7


@dataclass(frozen=True, eq=False)
class Motion:
    """A shift, turn and zoom of the picture (2, 3), and the share of landmarks that agree."""

    matrix: Floats
    agreeing: float

    def apply(self, uv_px: Floats) -> Floats:
        return uv_px @ self.matrix[:, :2].T + self.matrix[:, 2]


NO_MOTION = Motion(np.eye(2, 3), 0.0)


def carry(before: View, motion: Motion, court: Court) -> tuple[Belief, Belief]:
    """Where a motion takes a view: with the camera's stand nearly held, and on the flow's word."""
    flow = Correspondences.of_points(
        court.corners_m, motion.apply(before.project(court.corners_m)), FLOW_SD_PX
    )
    held = Belief(before, _HELD_STAND)
    view = before if motion is NO_MOTION else fit(before, flow, np.inf, 1, held)
    information, _ = flow.equations(view, np.inf)
    return Belief(view, information + _HELD_STAND), Belief(view, information)


class Landmarks:
    """Corners of the picture inside a box, spread out so that no one object has most of them."""

    def __init__(self, gray: Image, low_px: Floats, high_px: Floats) -> None:
        size_px = np.array(gray.shape[::-1])
        self._low = np.clip(low_px, 0, np.maximum(size_px - 32, 0)).astype(int)
        self._high = np.minimum(np.maximum(high_px, self._low + 32), size_px).astype(int)
        self._halvings = max(0, int(np.ceil(np.log2((self._high - self._low).max() / _WORKING_PX))))
        self._patch = self._cut(gray)
        apart_px = np.sqrt(self._patch.size / LANDMARKS) / 2
        self._points = cv2.goodFeaturesToTrack(self._patch, LANDMARKS, 0.005, apart_px, blockSize=5)

    @classmethod
    def everywhere(cls, gray: Image) -> "Landmarks":
        return cls(gray, np.zeros(2), np.array(gray.shape[::-1]))

    @classmethod
    def around(cls, gray: Image, view: View, court: Court) -> "Landmarks":
        """On and near the court, which is what must be followed if the camera travels."""
        feet_m = court.corners_m - [0, 0, court.height_m]
        uv_px = view.project(np.concatenate([court.corners_m, feet_m]))
        margin_px = SURROUNDINGS * np.ptp(uv_px, axis=0).max()
        return cls(gray, uv_px.min(axis=0) - margin_px, uv_px.max(axis=0) + margin_px)

    def _cut(self, gray: Image) -> Image:
        patch = gray[self._low[1] : self._high[1], self._low[0] : self._high[0]]
        for _ in range(self._halvings):
            patch = cv2.pyrDown(patch)
        return patch

    def motion_to(self, gray: Image) -> Motion | None:
        """None if too few landmarks are found again in one common motion."""
        if self._points is None or len(self._points) < FEWEST_AGREEING:
            return None
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            self._patch, self._cut(gray), self._points, self._points.copy(), winSize=(13, 13)
        )
        start, end = (one[found.ravel() > 0, 0] for one in (self._points, moved))
        if len(start) < FEWEST_AGREEING:
            return None
        scale = 2**self._halvings
        start, end = (one * scale + self._low.astype(np.float32) for one in (start, end))
        matrix, agree = cv2.estimateAffinePartial2D(
            start, end, ransacReprojThreshold=_AGREE_PX * np.sqrt(scale), maxIters=200
        )
        least = max(FEWEST_AGREEING, LEAST_AGREEING_SHARE * len(self._points))
        if matrix is None or agree.sum() < least:
            return None
        return Motion(matrix, float(agree.sum() / len(self._points)))

    def are_still_in(self, gray: Image, least_agreeing: float = 0.0) -> bool:
        """Whether `gray` was taken from the same place, with the same framing."""
        motion = self.motion_to(gray)
        if motion is None or motion.agreeing < least_agreeing:
            return False
        return self.reach_px(motion) < STILL_PX

    def reach_px(self, motion: Motion) -> float:
        """How far a motion takes the middle part of the box, at the most."""
        inner_px = self._low + np.array([[0.15], [0.85]]) * (self._high - self._low)
        return float(np.linalg.norm(motion.apply(inner_px) - inner_px, axis=1).max())
