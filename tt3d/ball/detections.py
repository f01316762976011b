"""What may be the ball in each frame of a run, and the track that links them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from tt3d.ball.candidates import find_candidates
from tt3d.ball.detector import MODEL, NOTHING, Detections, detect, judge, refined
from tt3d.ball.linking import link_all
from tt3d.ball.triples import SPACING_S, Triple
from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.track import BallTrack

MOST_CANDIDATES = 20
SURE_LOGIT = 1.0
CERTAIN_LOGIT, NEAR_BALLS, FLYING_BALLS_S = 3.0, 4.0, 25.0
"""A ball as certain as this, so near to where one this fast was flying, ends a frame's search."""
BEST_CANDIDATES = 3
"""These are judged all the same: a second ball in the air is among them."""
CLOSE_CANDIDATES, CLOSE_BALLS = 2, 8.0
"""A close look takes a certain ball so near to where it was flying, which allows for a bounce."""
WHOLE_EVERY_S, SECOND_BALL_S = 0.3, 3.0
"""The whole window is searched this often for a second ball, and for this long after one."""
FOLLOW_S = 0.13
"""How long after the ball was last seen its flight still says where to look."""


@dataclass(frozen=True, eq=False)
class FrameDetections:
    """One frame's detections in its cutout, with that cutout's two homographies."""

    t_s: float
    detections: Detections
    to_picture: Floats
    to_shot: Floats

    @property
    def sure_uv_px(self) -> Floats:
        """(n, 2), in the picture."""
        found = self.detections
        return transformed(found.xy_px[found.logit > SURE_LOGIT], self.to_picture)


class Detector:
    """Searches a run's triples in order, and remembers where the ball was flying."""

    def __init__(
        self, time_scale: float = 1.0, model: Path = MODEL, *, is_thorough: bool = False
    ) -> None:
        self.speed_px_s: float | None = None
        """Of the ball, while it is followed."""
        self._time_scale, self._model, self._is_thorough = time_scale, model, is_thorough
        self._recent: deque[FrameDetections] = deque(maxlen=4)
        self._whole_due_s = self._second_ball_s = -np.inf

    def followed_to(self, t_s: float, to_shot: Floats) -> Floats:
        """(0 or 1, 2): the place for a close look in a cutout, if one may do for this frame."""
        expected = self._flown_to(t_s, to_shot, 0.0)
        is_alone = t_s > self._second_ball_s + SECOND_BALL_S * self._time_scale
        if self._is_thorough or not (is_alone and self._is_flying and t_s < self._whole_due_s):
            return expected[:0]
        return expected if np.any(self._recent[-1].detections.logit > SURE_LOGIT) else expected[:0]

    def look_closely(self, triple: Triple) -> FrameDetections | None:
        """In a small cutout round `followed_to`. None if the whole window has to be searched."""
        if not len(expected := self._expected(triple)):
            return None
        candidates = np.vstack([expected, find_candidates(triple, CLOSE_CANDIDATES)])
        found = detect(triple, candidates, self._model)
        is_near = np.linalg.norm(found.xy_px[:1] - expected, axis=1) < CLOSE_BALLS * BALL_PX
        is_found = np.any(found.logit[:1][is_near] > CERTAIN_LOGIT)
        return self._remembered(found, triple) if is_found else None

    def search(self, triple: Triple) -> FrameDetections:
        """In the whole window."""
        expected = self._expected(triple)
        candidates = np.vstack([expected, find_candidates(triple, MOST_CANDIDATES)])
        found = NOTHING
        if len(expected) and not self._is_thorough:
            is_first = np.linalg.norm(candidates - expected, axis=1) < NEAR_BALLS * BALL_PX
            is_first[: 1 + BEST_CANDIDATES] = True
            found, candidates = (
                judge(triple, candidates[is_first], self._model),
                candidates[~is_first],
            )
            is_near = np.linalg.norm(found.xy_px - expected, axis=1) < NEAR_BALLS * BALL_PX
            if self._is_flying and np.any(found.logit[is_near] > CERTAIN_LOGIT):
                candidates = candidates[:0]
        found = refined(triple, found + judge(triple, candidates, self._model), self._model)
        self._whole_due_s = triple.now.t_s + WHOLE_EVERY_S * self._time_scale
        if np.sum(found.logit > CERTAIN_LOGIT) > 1:
            self._second_ball_s = triple.now.t_s
        return self._remembered(found, triple)

    def _remembered(self, found: Detections, triple: Triple) -> FrameDetections:
        now = triple.now
        self._recent.append(FrameDetections(now.t_s, found, now.to_picture, now.to_shot))
        return self._recent[-1]

    @property
    def _is_flying(self) -> bool:
        """What drifts may be a logo on a shirt, and must not keep the ball from being seen."""
        return (self.speed_px_s or 0.0) * self._time_scale > FLYING_BALLS_S * BALL_PX

    def _expected(self, triple: Triple) -> Ints:
        """(0 or 1, 2): where the ball flies to. Before a player it is too faint to stand out."""
        now = triple.now
        spacing_s = abs(now.t_s - triple.cutouts[0].t_s)
        xy_px = np.rint(self._flown_to(now.t_s, now.to_shot, spacing_s)).astype(int)
        return xy_px[((xy_px >= 0) & (xy_px < now.bgr.shape[1::-1])).all(axis=1)]

    def _flown_to(self, t_s: float, to_shot: Floats, spacing_s: float) -> Floats:
        reach_s = max((FOLLOW_S + SPACING_S) * self._time_scale, 3 * spacing_s)
        seen = [one for one in self._recent if len(one.detections) and t_s - one.t_s <= reach_s]
        self.speed_px_s = None
        if len(seen) < 2:
            return np.empty((0, 2))
        earlier, last = (
            transformed(one.detections.xy_px[:1], np.linalg.solve(to_shot, one.to_shot))
            for one in seen[-2:]
        )
        velocity_px_s = (last - earlier) / (seen[-1].t_s - seen[-2].t_s)
        self.speed_px_s = float(np.linalg.norm(velocity_px_s))
        return last + velocity_px_s * (t_s - seen[-1].t_s)


def link_detections(detected: Sequence[FrameDetections]) -> BallTrack:
    """The linked detections, in the picture's pixels."""
    t_s = np.array([in_frame.t_s for in_frame in detected])
    from_shot = np.linalg.inv(detected[0].to_shot)
    steadied = [_steadied(one.detections, from_shot @ one.to_shot) for one in detected]
    first, *others = (_path(t_s, detected, rows) for rows in link_all(t_s, steadied))
    return replace(first, others=tuple(others))


def _path(t_s: Floats, detected: Sequence[FrameDetections], rows: Ints) -> BallTrack:
    uv_px, streak_px = np.full((2, len(t_s), 2), np.nan)
    for frame, row in enumerate(rows):
        if row >= 0:
            found, to_picture = detected[frame].detections, detected[frame].to_picture
            uv_px[frame] = transformed(found.xy_px[[row]], to_picture)[0]
            streak_px[frame] = to_picture[:2, :2] @ found.streak_px[row]
    du, dv = streak_px.T
    return BallTrack(t_s, uv_px, np.hypot(du, dv), np.arctan2(dv, du))


def _steadied(found: Detections, to_first: Floats) -> Detections:
    streak_px = found.streak_px @ to_first[:2, :2].T
    return Detections(transformed(found.xy_px, to_first), streak_px, found.logit)


def transformed(xy_px: Floats, homography: Floats) -> Floats:
    """Pixels (n, 2), of which there may be none."""
    return cv2.perspectiveTransform(xy_px[None], homography)[0] if len(xy_px) else xy_px
