"""Chooses at most one detection a frame, so that the chosen ones fly like a ball.

Dynamic programming over pairs of detections: a path earns each detection's evidence and pays for
starting, for frames it skips, for acceleration and for streaks that point elsewhere. A hit or a
bounce is an acceleration whose price is capped. All prices are in log odds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, log1p

import numpy as np
from scipy.ndimage import median_filter

from tt3d.ball.detector import Detections
from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Floats, Ints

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
