"""From a shot's frames, as they arrive, to the ball's track in each stretch of play.

Most of a match is dead time. So a few frames a second are searched, over the table alone, and only
when a ball flies there are all frames searched, from a little earlier until it is gone.
Durations here are real ones: in slow motion they are as many times longer.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import TypeAlias

import numpy as np

from tt3d.ball.candidates import SPACING_S, Cutout, Triple, find_candidates
from tt3d.ball.detector import SURE_LOGIT, detect, transformed
from tt3d.ball.linking import link_detections
from tt3d.ball.search import Search, nearest
from tt3d.ball.window import BALL_PX, Framing, Window
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import GRAVITY_M_S2

GLANCE_EVERY_S = 0.15
"""The fastest serve is over the table for about three glances."""
CLOSER_EVERY_S, CLOSER_FOR_S = 0.06, 0.35
"""After a glimpse of a ball, glances come more often."""
GLANCE_CANDIDATES = 5
FLIGHT_BALLS, FLIGHT_S = 11.0, 1.5
"""Any stroke takes the ball this far across the picture in this time. One that a player bounces
or carries seldom goes so far."""
END_ON_FLIGHT_BALLS = 6.0
"""From behind an end a flight is foreshortened, and the near player hides much of it."""


class Lookout:
    """Glances at the air over the table through one shot's dead time, to tell when a ball flies."""

    def __init__(self, sport: Sport) -> None:
        self._framing = Framing(sport)
        self._glanced_s = self._over_table_s = -inf
        self._glimpses: list[tuple[float, Floats]] = []
        """When, and where in the shot's pixels."""

    @property
    def first_glimpse_s(self) -> float:
        """Of those that may be of one flight; infinite if there is none."""
        return self._glimpses[0][0] if self._glimpses else inf

    def sees_flight(self, held: Sequence[CalibratedFrame], scale: float) -> bool:
        """Whether a ball has crossed enough of the picture, and was over our table on its way.

        Call it for each new frame, with those just before it and the video's time scale.
        """
        last_s = held[-1].frame.t_s
        self._glimpses = [one for one in self._glimpses if last_s - one[0] < FLIGHT_S * scale]
        is_close = self._glimpses and last_s - self._glimpses[-1][0] < CLOSER_FOR_S * scale
        every_s = CLOSER_EVERY_S if is_close else GLANCE_EVERY_S
        if len(held) < 3 or last_s - self._glanced_s < every_s * scale:
            return False
        self._glanced_s, space = last_s, self._framing.space(held[-1])
        triple = _newest_triple(held, space.table, SPACING_S * scale)
        found = detect(triple, find_candidates(triple, GLANCE_CANDIDATES))
        if not len(found := found[found.logit > SURE_LOGIT]):
            return False
        is_over_table = space.is_over_table(space.table.to_picture(found.xy_px))
        if is_over_table.any():
            self._over_table_s = last_s
        place_px = transformed(found.xy_px[[is_over_table.argmax()]], triple.now.to_shot)[0]
        self._glimpses.append((last_s, place_px))
        ball_px = BALL_PX * np.linalg.norm(triple.now.to_shot[:2, 0])
        furthest_px = max(np.linalg.norm(place_px - before_px) for _, before_px in self._glimpses)
        far_balls = np.interp(
            space.foreshortening, (0.45, 0.7), (END_ON_FLIGHT_BALLS, FLIGHT_BALLS)
        )
        is_ours = self._over_table_s >= self.first_glimpse_s
        return bool(is_ours and furthest_px > far_balls * ball_px)


def _newest_triple(held: Sequence[CalibratedFrame], window: Window, spacing_s: float) -> Triple:
    times_s = [seen.frame.t_s for seen in held]
    now = nearest(times_s, times_s[-1] - spacing_s, 1, len(held) - 1)
    before = nearest(times_s, times_s[now] - spacing_s, 0, now)
    # Some formats are converted whole, and a held frame would keep the result.
    three = (replace(held[at], frame=held[at].frame.lean()) for at in (before, now, -1))
    earlier, this, later = (Cutout.of(seen, window) for seen in three)
    return Triple((earlier, this, later))


LEAD_S = 1.6
"""Searched before a ball is glimpsed: the toss, and a serve that a player hid."""
MOST_LEAD_FRAMES = 100
"""For the memory's sake, in high-rate slow motion."""
QUIET_S = 1.3
"""With no ball over the table for this long, the last stroke has shown how it ends."""
PAUSE_S = 3.5
"""A ball that is back sooner may go on with the same rally, as after a lob."""
LONG_PLAY_S = 30.0
"""After this long, as in serve practice, play ends with the first quiet, so that results come."""


class BallTracker:
    """Tracks the ball through one shot.

    Its tracks cover all frames once, in order: dead time and play by turns. A thorough
    tracker searches the whole window in every frame.
    """

    def __init__(self, sport: Sport, time_scale: float = 1.0, is_thorough: bool = False) -> None:
        self.play_since_s: float | None = None
        """The first frame of the play that is going on."""
        self._sport, self._stated_scale, self._is_thorough = sport, time_scale, is_thorough
        self._times_s: list[float] = []
        self._gaps_s: deque[float] = deque([SPACING_S], maxlen=5)
        self._unsearched: deque[CalibratedFrame] = deque(maxlen=MOST_LEAD_FRAMES)
        self._search: Search | None = None
        self._runs: list[BallTrack] = []
        self._lookout = Lookout(sport)
        self._ball_s = -np.inf

    @property
    def time_scale(self) -> float:
        """As stated, or more where frames are far apart, as in a copy slowed by repeating them."""
        apart = sorted(self._gaps_s)[len(self._gaps_s) // 2] / SPACING_S
        return max(self._stated_scale, apart if apart > 1.5 else 1.0)

    @property
    def is_searching(self) -> bool:
        """Whether the frames that arrive are searched, and not only glanced at."""
        return self._search is not None

    @property
    def unsearched_since_s(self) -> float:
        """How far back a search would start; infinite during one."""
        return self._unsearched[0].frame.t_s if self._unsearched else np.inf

    def add(self, seen: CalibratedFrame) -> BallTrack | None:
        """Takes the next frame, and returns the track of a stretch if one has ended."""
        seen, t_s = replace(seen, frame=seen.frame.lean()), seen.frame.t_s
        if self._times_s:
            self._gaps_s.append(t_s - self._times_s[-1])
        self._times_s.append(t_s)
        if self._search:
            self._search.add(seen)
            self._ball_s = max(self._ball_s, self._search.over_table_s)
            if t_s - self._ball_s > QUIET_S * self.time_scale and not self._is_thorough:
                self._end_search()
            return None
        self._unsearched.append(seen)
        lead_s = LEAD_S * self.time_scale
        first_s = min(t_s, max(self._lookout.first_glimpse_s, t_s - lead_s / 2)) - lead_s
        while self._unsearched[0].frame.t_s < first_s:
            self._unsearched.popleft()
        if self._is_thorough or self._lookout.sees_flight(self._unsearched, self.time_scale):
            return self._wake()
        if self.play_since_s is not None and self._is_play_over(t_s - self.play_since_s, t_s):
            return self._track_before(self._unsearched[0].frame.t_s)
        return None

    def finish(self) -> BallTrack | None:
        """Ends the shot, and returns the track of its last stretch."""
        self._end_search()
        return self._track_before(np.inf)

    def _is_play_over(self, length_s: float, t_s: float) -> bool:
        pause_s = QUIET_S + LEAD_S if length_s > LONG_PLAY_S * self.time_scale else PAUSE_S
        return t_s - self._ball_s > pause_s * self.time_scale

    def _wake(self) -> BallTrack | None:
        """Returns the dead time before new play."""
        first_s, dead = self._unsearched[0].frame.t_s, None
        if self.play_since_s is None:
            dead, self.play_since_s = self._track_before(first_s), first_s
        self._ball_s = self._unsearched[-1].frame.t_s
        self._search = Search(self._sport, self._stated_scale, self._is_thorough)
        while self._unsearched:
            self._search.add(self._unsearched.popleft())
        return dead

    def _end_search(self) -> None:
        if self._search and (detected := self._search.finish()):
            self._runs.append(link_detections(detected))
        self._search = None

    def _track_before(self, stop_s: float) -> BallTrack | None:
        t_s = np.array([at_s for at_s in self._times_s if at_s < stop_s])
        del self._times_s[: len(t_s)]
        runs, self._runs, self.play_since_s = self._runs, [], None
        return BallTrack.laid_out(runs, t_s) if len(t_s) else None


Filmed: TypeAlias = tuple[BallTrack, CameraTrack]
"""A track, and a camera for each of its rows."""

MAX_GAP_S = 0.4
"""Between the last detection before the cut and the first one after it."""
MAX_SPEED_M_S = 15.0
SAME_CAMERA_M = 1.0
"""Lines of sight from one place always meet, so they say nothing of a cut."""
OFF_ONE_FLIGHT_M = 0.06
"""Two calibrations put one ball this far apart."""
SIGHTINGS = 3
"""On either side of the cut. Some straight flight nearly always fits two and two."""
SAME_LENS = 0.005
"""Joined cameras share one distortion term, so theirs may differ by no more than this."""


def join_across_cuts(shots: Iterable[Filmed]) -> Iterator[Filmed]:
    """Shots in order, with those that one flight connects made into one."""
    held: Filmed | None = None
    for shot in shots:
        if held and _is_one_flight(held, shot):
            shot = _joined(held, shot)
        elif held:
            yield held
        track = shot[0]
        held = shot if track.seen[track.t_s > track.t_s[-1] - MAX_GAP_S].any() else None
        if held is None:
            yield shot
    if held:
        yield held


def _is_one_flight(before: Filmed, after: Filmed) -> bool:
    """Whether one flight fits the last lines of sight and the next ones.

    An edit often cuts from one point's dead ball to the next point's ball.
    """
    is_same_lens = abs(before[1].k1 - after[1].k1) <= SAME_LENS and np.array_equal(
        before[1].principal_px, after[1].principal_px
    )
    rows = np.flatnonzero(before[0].seen)[-SIGHTINGS:], np.flatnonzero(after[0].seen)[:SIGHTINGS]
    sightings = [
        (track.t_s[i], cameras[i].position_m, cameras[i].rays(track.uv_px[i]))
        for (track, cameras), own in zip((before, after), rows, strict=True)
        for i in own
    ]
    if min(map(len, rows)) < 2 or not is_same_lens:
        return False
    t_s, origins_m, rays = map(np.array, zip(*sightings, strict=True))
    last = len(rows[0]) - 1
    since_s = t_s - t_s[last]
    if since_s[last + 1] > MAX_GAP_S:
        return False
    if np.linalg.norm(origins_m[last + 1] - origins_m[last]) < SAME_CAMERA_M:
        # Such a cut skips time, unless it was only a flash or an advert that changed.
        turn = (rays[last] - rays[last - 1]) * since_s[last + 1] / -since_s[last - 1]
        miss = np.linalg.norm(rays[last + 1] - rays[last] - turn)
        is_next = rows[0][-1] == len(before[0]) - 1 and rows[1][0] == 0
        return bool(is_next and miss < 2 * np.linalg.norm(turn))
    across = np.eye(3) - rays[:, :, None] * rays[:, None]
    system = np.concatenate([across, across * since_s[:, None, None]], axis=2).reshape(-1, 6)
    fallen_m = np.outer(since_s**2 / 2, [0.0, 0.0, GRAVITY_M_S2])
    sides_m = np.einsum("nij,nj->ni", across, origins_m + fallen_m).ravel()
    flight = np.linalg.lstsq(system, sides_m)[0]
    is_one = np.linalg.norm(system @ flight - sides_m) < OFF_ONE_FLIGHT_M
    return bool(is_one and np.linalg.norm(flight[3:]) <= MAX_SPEED_M_S)


def _joined(before: Filmed, after: Filmed) -> Filmed:
    (a, a_cameras), (b, b_cameras) = before, after
    track = BallTrack.laid_out([a, b], np.concatenate([a.t_s, b.t_s]))
    return track, replace(
        b_cameras,
        t_s=track.t_s,
        rvec=np.concatenate([a_cameras.rvec, b_cameras.rvec]),
        tvec=np.concatenate([a_cameras.tvec, b_cameras.tvec]),
        f=np.concatenate([a_cameras.f, b_cameras.f]),
    )
