"""Links what may be the ball in each frame of a run into the ball's track.

Dynamic programming over pairs of detections: a path earns each detection's evidence and pays for
starting, for frames it skips, for acceleration and for streaks that point elsewhere. A hit or a
bounce is an acceleration whose price is capped. All prices are in log odds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot, log1p

import numpy as np
from scipy.ndimage import median_filter

from tt3d.ball.detector import SURE_LOGIT, Detections, FrameDetections
from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Bools, Floats, Ints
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
OTHER_BALL_LOGIT, FEWEST_OTHER_FRAMES = -1.0, 8
"""A further path takes detections over this, if so many frames are left with a sure one."""
JUMP_BALLS, JUMP_RATIO = 3.0, 2.0
"""A step this much longer than those on either side of it leads to another object."""
LEAST_FALL_BALLS_S2 = 110.0
"""Gravity is 245 over the middle of the table, half as much at twice the distance, and does not
show in a ball that rolls."""
FALL_STEP_S = 0.1
"""A ball falls more than its own width in twice this, and seldom bounces twice."""
ROLLING_S, ROLLING_BALLS = 0.4, 0.6
"""In this time gravity takes a flight five times as far from a straight and even course."""
WORN_FRAMES, WORN_SHARE = 8, 0.15
"""What is followed for this long, and is sure in a smaller share of it, is a badge or a shoe."""
FEWEST_SHARED_FRAMES = 3
FEWEST_SURE, GLIMPSE_REACH_S = 3, 0.07
"""A near player may leave only glimpses of our ball, too short to show its fall. With so many sure
detections over the table, one still outranks a ball that never comes there, this long around it."""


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
        if sum(any(found.logit > SURE_LOGIT) for found in rest) < FEWEST_OTHER_FRAMES:
            break
        chosen = zip(left, link(t_s, rest), strict=True)
        paths.append(np.array([rows[row] if row >= 0 else -1 for rows, row in chosen]))
    return paths


def link(t_s: Floats, detections: Sequence[Detections]) -> Ints:
    """(frames,): the chosen row of each frame's detections, or -1 for none.

    Positions must be free of the camera's movement. Log odds of minus infinity rule one out.
    """
    t_s = _at_least_normal_rate(t_s)
    best: _Path | None = None
    recent: list[_Node] = []
    for frame, (now_s, found) in enumerate(zip(t_s.tolist(), detections, strict=True)):
        recent = [node for node in recent if now_s - node.t_s <= MAX_GAP_S]
        nodes = []
        for row, logit in enumerate(found.logit.tolist()):
            if logit == -np.inf:
                continue
            x, y = (found.xy_px[row] / BALL_PX).tolist()
            streak = tuple((found.streak_px[row] / BALL_PX).tolist())
            evidence = min(logit, MAX_EVIDENCE) + FLIGHT_BONUS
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


def _stray_rows(
    t_s: Floats, detections: Sequence[Detections], is_over_table: Sequence[Bools], paths: list[Ints]
) -> list[tuple[int, int]]:
    """The frame and row of each detection that shows something other than the ball in play.

    Slow motion weakens gravity and the network's trust too, so nothing is stray unless some stretch
    is in play: surely a ball, over the table, and falling as a ball does there. What could be that
    ball slowed down is stray only if it is seen at the same time.
    """
    in_play, may_be_in_play = np.zeros((2, len(t_s)), dtype=bool)
    doubted: list[tuple[Ints, Ints, bool]] = []
    elsewhere: list[tuple[Ints, Ints]] = []
    for rows in paths:
        seen = np.flatnonzero(rows >= 0)
        chosen = [(detections[frame], rows[frame]) for frame in seen.tolist()]
        xy = np.reshape([found.xy_px[row] for found, row in chosen], (-1, 2)) / BALL_PX
        is_sure = np.array([found.logit[row] > SURE_LOGIT for found, row in chosen])
        for whole in _of_one_object(t_s[seen], xy):
            is_worn = len(whole) >= WORN_FRAMES and is_sure[whole].mean() < WORN_SHARE
            if is_worn or rolls(t_s[seen[whole]], xy[whole]):
                doubted.append((seen[whole], rows[seen[whole]], True))
                continue
            # A path can change to a rolling ball where the two cross.
            is_rolling = _rolling_rows(t_s[seen[whole]], xy[whole])
            for part in np.split(whole, np.flatnonzero(np.diff(is_rolling)) + 1):
                frames, fall = seen[part], _fall_balls_s2(t_s[seen[part]], xy[part, 1])
                is_over = any(is_over_table[frame][rows[frame]] for frame in frames)
                if not is_over or fall < LEAST_FALL_BALLS_S2:
                    doubted.append((frames, rows[frames], False))
                elif np.isfinite(fall):
                    in_play[frames] = True
                if not is_over:
                    elsewhere.append((frames, rows[frames]))
                elif is_sure[part].sum() >= FEWEST_SURE and not fall < LEAST_FALL_BALLS_S2:
                    may_be_in_play[_reach(t_s, frames)] = True
    strays = [
        (frames, rows)
        for frames, rows, is_no_flight in doubted
        if (in_play if is_no_flight else in_play[frames]).sum() >= FEWEST_SHARED_FRAMES
    ]
    strays += [one for one in elsewhere if may_be_in_play[one[0]].sum() >= FEWEST_SHARED_FRAMES]
    return [pair for one in strays for pair in zip(*(part.tolist() for part in one), strict=True)]


def _reach(t_s: Floats, frames: Ints) -> Bools:
    """The frames in which a ball that is seen in these cannot be far away."""
    return (t_s[frames[0]] - GLIMPSE_REACH_S <= t_s) & (t_s <= t_s[frames[-1]] + GLIMPSE_REACH_S)


def rolls(t_s: Floats, xy_balls: Floats, least_s: float = ROLLING_S) -> bool:
    """Whether places (n, 2), in ball diameters, keep one velocity for at least `least_s`."""
    if len(t_s) <= FEWEST_SHARED_FRAMES or t_s[-1] - t_s[0] < least_s:
        return False
    since_s, offsets = t_s - t_s.mean(), xy_balls - xy_balls.mean(axis=0)
    misses = offsets - np.outer(since_s, since_s @ offsets / (since_s @ since_s))
    return bool(np.abs(misses).max() < ROLLING_BALLS)


def _rolling_rows(t_s: Floats, xy_balls: Floats) -> Bools:
    is_rolling = np.zeros(len(t_s), dtype=bool)
    for first, last in enumerate(np.searchsorted(t_s, t_s + ROLLING_S).tolist()):
        is_rolling[first : last + 1] |= rolls(t_s[first : last + 1], xy_balls[first : last + 1])
    return is_rolling


def _of_one_object(t_s: Floats, xy_balls: Floats) -> list[Ints]:
    """The rows of a path (n, 2), split at long gaps and where it jumps to something else."""
    if not len(t_s):
        return []
    gaps_s, steps = np.diff(t_s), np.linalg.norm(np.diff(xy_balls, axis=0), axis=1)
    speeds = np.pad(steps / gaps_s, 1)
    is_jump = steps > JUMP_BALLS + JUMP_RATIO * np.maximum(speeds[:-2], speeds[2:]) * gaps_s
    return np.split(np.arange(len(t_s)), np.flatnonzero(is_jump | (gaps_s > MAX_GAP_S)) + 1)


def _fall_balls_s2(t_s: Floats, y_balls: Floats) -> float:
    """A path's acceleration down the picture, or NaN if it is too short to tell.

    It is the upper quartile, because each bounce counts as an acceleration upwards.
    """
    middle = np.flatnonzero((t_s >= t_s[0] + FALL_STEP_S) & (t_s <= t_s[-1] - FALL_STEP_S))
    if len(middle) < FEWEST_SHARED_FRAMES:
        return np.nan
    before, after = (np.interp(t_s[middle] + way * FALL_STEP_S, t_s, y_balls) for way in (-1, 1))
    return float(np.percentile(before + after - 2 * y_balls[middle], 75)) / FALL_STEP_S**2


def link_detections(detected: Sequence[FrameDetections]) -> BallTrack:
    """The track of the ball in play through a run of frames, in the picture's pixels.

    A ball that rolls on the floor, or flies over another table, is seen for longer than ours and
    would win the track. So such paths are taken out, and the rest is linked again.
    """
    t_s = _at_least_normal_rate(np.array([in_frame.t_s for in_frame in detected]))
    from_shot = np.linalg.inv(detected[0].to_shot)
    steadied = [one.detections.transformed(from_shot @ one.to_shot) for one in detected]
    paths = link_all(t_s, steadied)
    if strays := _stray_rows(t_s, steadied, [one.is_over_table for one in detected], paths):
        for frame, row in strays:
            logit = np.where(np.arange(len(steadied[frame])) == row, -np.inf, steadied[frame].logit)
            steadied[frame] = replace(steadied[frame], logit=logit)
        paths = link_all(t_s, steadied)
    first, *others = (_track(detected, rows) for rows in paths)
    return replace(first, others=tuple(others))


def _track(detected: Sequence[FrameDetections], rows: Ints) -> BallTrack:
    uv_px, streak_px = np.full((2, len(detected), 2), np.nan)
    for frame in np.flatnonzero(rows >= 0).tolist():
        found = detected[frame].detections.transformed(detected[frame].to_picture)
        uv_px[frame], streak_px[frame] = found.xy_px[rows[frame]], found.streak_px[rows[frame]]
    du, dv = streak_px.T
    t_s = np.array([in_frame.t_s for in_frame in detected])
    return BallTrack(t_s, uv_px, np.hypot(du, dv), np.arctan2(dv, du))
