"""What may be the ball in each frame of a run, and the track that links them.

Dynamic programming over pairs of detections: a path earns each detection's evidence and pays for
starting, for frames it skips, for acceleration and for streaks that point elsewhere. A hit or a
bounce is an acceleration whose price is capped. All prices are in log odds.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot, log1p
from pathlib import Path

import cv2
import numpy as np
from scipy.ndimage import median_filter

from tt3d.ball.candidates import SPACING_S, Triple, find_candidates
from tt3d.ball.detector import MODEL, NOTHING, Detections, detect, judge, refined
from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.track import BallTrack

START_PRICE = 9.0
"""More than two sure detections earn, so that a path has at least three."""
TURN_PRICE = 4.0
SKIP_PRICE = 0.5
FLIGHT_BONUS = 1.5
"""A detection on a smooth path is worth having even if the network doubts it a little."""
STREAK_BONUS = 2.0
"""Streaks seldom line up by chance, so a long one that does is worth more than its looks."""
LONG_STREAK_BALLS = 1.5
DRIFT_PRICE = 1.5
DRIFT_BALLS_S = 20.0
"""A logo on a shirt drifts smoothly too, but gravity soon takes a free ball past this."""
MAX_EVIDENCE = 3.0
MAX_STREAK_PRICE = 2.0
PATHS_KEPT = 4
"""For each detection. More change next to nothing, at a cost that grows with their number."""
FRAME_S = 0.04
"""Prices are for frames this far apart."""
SLOWED_FRAME_S, RUN_FRAMES = 0.06, 5
"""Cameras film faster than this, so a run of frames that are further apart was slowed down."""
MAX_GAP_S = 0.21
MAX_SPEED_BALLS_S = 1000.0
"""Ball diameters a second: 40 m/s in table tennis and 66 m/s in tennis."""
ACCELERATION_BALLS_S2 = 400.0
"""Gravity with the lift of an ordinary topspin."""
NOISE_BALLS = 0.35
SPEED_JITTER = 0.06
"""Drag, perspective and uneven timing change a step by about this share of its length."""
MOST_BALLS = 3
"""In multiball: the feed, the return of the last one, and a dead ball."""
OTHER_BALL_LOGIT, SURE_OTHER_LOGIT, FEWEST_OTHER_FRAMES = -1.0, 1.0, 8
"""A further path takes detections over the first, if that many frames have one over the second."""


@dataclass(slots=True)
class _Path:
    """The best path that ends at one detection with one velocity; lengths in ball diameters."""

    score: float
    frame: int
    row: int
    velocity: tuple[float, float] | None
    gap_s: float
    previous: _Path | None


@dataclass(frozen=True, slots=True)
class _Node:
    t_s: float
    frame: int
    row: int
    x: float
    y: float
    streak: tuple[float, float]
    paths: list[_Path]
    """The best first."""


def link_all(t_s: Floats, detections: Sequence[Detections]) -> list[Ints]:
    """What `link` gives, and the same again for what it leaves, while that shows another ball."""
    paths = [link(t_s, detections)]
    left = [np.flatnonzero(found.logit > OTHER_BALL_LOGIT) for found in detections]
    while len(paths) < MOST_BALLS:
        left = [rows[rows != row] for rows, row in zip(left, paths[-1], strict=True)]
        rest = [found[rows] for found, rows in zip(detections, left, strict=True)]
        if sum(any(found.logit > SURE_OTHER_LOGIT) for found in rest) < FEWEST_OTHER_FRAMES:
            break
        chosen = zip(left, link(t_s, rest), strict=True)
        paths.append(np.array([rows[row] if row >= 0 else -1 for rows, row in chosen]))
    return paths


def link(t_s: Floats, detections: Sequence[Detections]) -> Ints:
    """(frames,): the chosen row of each frame's detections, or -1 for none.

    Positions must be free of the camera's movement.
    """
    t_s = _at_least_normal_rate(t_s)
    best: _Path | None = None
    recent: list[_Node] = []
    for frame, (now_s, found) in enumerate(zip(t_s.tolist(), detections, strict=True)):
        recent = [node for node in recent if now_s - node.t_s <= MAX_GAP_S]
        nodes = []
        for row in range(len(found)):
            x, y = (found.xy_px[row] / BALL_PX).tolist()
            streak = tuple((found.streak_px[row] / BALL_PX).tolist())
            evidence = min(float(found.logit[row]), MAX_EVIDENCE) + FLIGHT_BONUS
            start = (best.score if best else 0.0) - START_PRICE + evidence
            node = _Node(now_s, frame, row, x, y, streak, [_Path(start, frame, row, None, 0, best)])
            node.paths.extend(filter(None, (_extend(old, node, evidence) for old in recent)))
            node.paths.sort(key=lambda path: -path.score)
            del node.paths[PATHS_KEPT:]
            nodes.append(node)
        for path in (node.paths[0] for node in nodes):
            if path.score > (best.score if best else 0.0):
                best = path
        recent += nodes
    chosen = np.full(len(t_s), -1)
    while best:
        chosen[best.frame] = best.row
        best = best.previous
    return chosen


def _at_least_normal_rate(t_s: Floats) -> Floats:
    """The times (frames,), with each run of frames that are far apart brought to `FRAME_S`."""
    gaps_s = np.diff(t_s, prepend=t_s[:1])
    usual_s = median_filter(gaps_s, RUN_FRAMES, mode="mirror")
    return np.cumsum(gaps_s * FRAME_S / np.where(usual_s > SLOWED_FRAME_S, usual_s, FRAME_S))


def _extend(old: _Node, new: _Node, evidence: float) -> _Path | None:
    """The best path that steps from one detection to another, unless starting anew is better."""
    gap_s = new.t_s - old.t_s
    velocity = ((new.x - old.x) / gap_s, (new.y - old.y) / gap_s)
    speed = hypot(*velocity)
    is_hopeless = old.paths[0].score + evidence + STREAK_BONUS <= new.paths[0].score
    if is_hopeless or speed > MAX_SPEED_BALLS_S:
        return None
    price = SKIP_PRICE * (new.frame - old.frame - 1) * min(1.0, gap_s / FRAME_S / 2)
    price += DRIFT_PRICE * max(0.0, 1 - (speed / DRIFT_BALLS_S) ** 2)
    streakiness = min(1.0, (hypot(*old.streak) + hypot(*new.streak)) / 2 / LONG_STREAK_BALLS)
    misfit = _streak_price(old, velocity) + _streak_price(new, velocity)
    price += min(MAX_STREAK_PRICE, misfit - STREAK_BONUS * streakiness)
    score, previous = max(
        ((path.score - _turn_price(path, velocity, gap_s), path) for path in old.paths),
        key=lambda option: option[0],
    )
    return _Path(score + evidence - price, new.frame, new.row, velocity, gap_s, previous)


def _turn_price(path: _Path, velocity: tuple[float, float], gap_s: float) -> float:
    if path.velocity is None:
        return 0.0
    change = hypot(velocity[0] - path.velocity[0], velocity[1] - path.velocity[1])
    usual = hypot(
        ACCELERATION_BALLS_S2 * (gap_s + path.gap_s) / 2,
        NOISE_BALLS / min(gap_s, path.gap_s),
        SPEED_JITTER * hypot(*velocity),
    )
    # Past the cap, a wilder turn still costs a little more, so that the nearer detection wins.
    return min(0.5 * (change / usual) ** 2, TURN_PRICE - 1 + 0.5 * log1p(change / usual))


def _streak_price(node: _Node, velocity: tuple[float, float]) -> float:
    """A streak lies along the motion, and is no longer than a frame's worth of it."""
    speed, length = hypot(*velocity), hypot(*node.streak)
    across = abs(node.streak[0] * velocity[1] - node.streak[1] * velocity[0]) / max(speed, 1e-6)
    too_long = max(0.0, length - speed * FRAME_S / 2)
    return 0.5 * (hypot(across, too_long) / (NOISE_BALLS + 0.2 * length)) ** 2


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
