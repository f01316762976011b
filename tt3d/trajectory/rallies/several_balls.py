"""Sorting the detections of several balls in the air, so that each track follows one at a time.

The linker gives the best path through all detections, then the best through the rest. Each may
change balls on its way. Here they are dealt out again, frame by frame, to the ball that they suit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack

# There is a second ball if it moves this fast over the table in so many frames that show the first.
_MOVING_M_S, _FEWEST_FRAMES = 1.0, 6
# A racket or a body hides a ball for less than this.
_HIDDEN_S = 0.4
# How far from its course a flying ball may be found: at once, and for each second unseen.
_OFF_COURSE_M, _OFF_COURSE_M_S = 0.03, 0.6
# The same from where it was last seen, if it has turned.
_TURNED_M, _TURNED_M_S = 0.1, 3.5
# In log odds against a ball on its course.
_TURN_PRICE, _NEW_PRICE = 4.0, 8.0
_FEWEST_DETECTIONS = 5
# A track takes another ball when it has been empty for this long, so that no search joins the two.
_EMPTY_S = 1.0


@dataclass
class _Ball:
    """Places are in metres across the line of sight, at the middle of the table."""

    detections: list[tuple[int, int]]
    """The path and the row of each."""
    t_s: float
    place_m: Floats
    velocity_m_s: Floats | None = None
    has_turned: bool = False
    """Its last step held a hit or a bounce, so the velocity is not yet that of its new course."""

    def prices(self, t_s: float, places_m: Floats) -> Floats:
        """(k,), of going on to each of these places (k, 2)."""
        gap_s, steps_m = t_s - self.t_s, places_m - self.place_m
        turned = np.vecdot(steps_m, steps_m) / (_TURNED_M + _TURNED_M_S * gap_s) ** 2 / 2
        if self.velocity_m_s is None:
            return _TURN_PRICE / 2 + turned
        misses_m = steps_m - self.velocity_m_s * gap_s
        sd_m = _OFF_COURSE_M + _OFF_COURSE_M_S * gap_s
        on_course = np.vecdot(misses_m, misses_m) / sd_m**2 / 2
        turn_price = _TURN_PRICE / 2 if self.has_turned else _TURN_PRICE
        return np.minimum(on_course, turn_price + turned) + gap_s / _HIDDEN_S


def _px_per_m(cameras: CameraTrack) -> float:
    return float(np.median(cameras.f / np.linalg.norm(cameras.tvec, axis=1)))


def has_several_balls(track: BallTrack, cameras: CameraTrack, sport: Sport) -> bool:
    """Tells whether another ball flies over this table while the first is seen."""
    if not track.others:
        return False
    court = sport.court
    corners_m = np.vstack([court.corners_m, court.corners_m + np.array([0, 0, court.width_m / 3])])
    outline_px = cameras.at(float(np.median(track.t_s))).project(corners_m)
    uv_px = track.others[0].uv_px
    is_over = np.all((uv_px > outline_px.min(axis=0)) & (uv_px < outline_px.max(axis=0)), axis=1)
    speeds_m_s = np.linalg.norm(np.diff(uv_px, axis=0), axis=1) / np.diff(track.t_s)
    is_moving = speeds_m_s / _px_per_m(cameras) > _MOVING_M_S
    return bool(np.sum((is_over & track.seen)[1:] & is_moving) >= _FEWEST_FRAMES)


def _follow(t_s: Floats, places_m: Floats) -> list[_Ball]:
    """From the places (paths, n, 2) at n times."""
    balls: list[_Ball] = []
    active: list[_Ball] = []
    for row, now_s in enumerate(t_s.tolist()):
        paths = np.flatnonzero(np.isfinite(places_m[:, row, 0]))
        here_m = places_m[paths, row]
        active = [ball for ball in active if now_s - ball.t_s <= _HIDDEN_S]
        prices = np.full((len(active) + len(paths), len(paths)), _NEW_PRICE)
        for number, ball in enumerate(active):
            prices[number] = ball.prices(now_s, here_m)
        known = list(active)
        for number, column in zip(*linear_sum_assignment(prices), strict=True):
            if number < len(known):
                ball = known[number]
                ball.has_turned = prices[number, column] > _TURN_PRICE
                ball.velocity_m_s = (here_m[column] - ball.place_m) / (now_s - ball.t_s)
                ball.t_s, ball.place_m = now_s, here_m[column]
            else:
                ball = _Ball([], now_s, here_m[column])
                balls.append(ball)
                active.append(ball)
            ball.detections.append((int(paths[column]), row))
    return [ball for ball in balls if len(ball.detections) >= _FEWEST_DETECTIONS]


def one_ball_tracks(track: BallTrack, cameras: CameraTrack) -> list[BallTrack]:
    """Deals out the detections of a track and its `others`, so that no track has two balls."""
    paths = [track, *track.others]
    values = np.array([np.column_stack([p.uv_px, p.blur_px, p.blur_rad]) for p in paths])
    tables: list[Floats] = []
    free_s: list[float] = []
    for ball in _follow(track.t_s, values[:, :, :2] / _px_per_m(cameras)):
        numbers, rows = np.transpose(ball.detections)
        if min(free_s, default=np.inf) > track.t_s[rows[0]]:
            tables.append(np.full(values.shape[1:], np.nan))
            free_s.append(-np.inf)
        chosen = int(np.argmin(free_s))
        tables[chosen][rows], free_s[chosen] = values[numbers, rows], ball.t_s + _EMPTY_S
    return [BallTrack(track.t_s, table[:, :2], table[:, 2], table[:, 3]) for table in tables]
