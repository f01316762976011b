"""From a shot's frames, as they arrive, to the ball's track in each stretch of play.

Most of a match is dead time. So a few frames a second are searched, over the table alone, and only
when a ball flies there is every frame searched whole, from a little earlier until it is gone.
Durations here are real ones: in slow motion they are as many times longer.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from tt3d.ball.detections import FrameDetections, link_detections
from tt3d.ball.lookout import Lookout
from tt3d.ball.search import Search
from tt3d.ball.triples import SPACING_S
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack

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
    """For one shot. Its tracks cover all frames once, in order: dead time and play by turns."""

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
        return self._search is not None

    @property
    def unsearched_since_s(self) -> float:
        """How far back a search would start; infinite during one."""
        return self._unsearched[0].frame.t_s if self._unsearched else np.inf

    def add(self, seen: CalibratedFrame) -> BallTrack | None:
        """The track of a stretch, if one has ended."""
        seen, t_s = replace(seen, frame=seen.frame.lean()), seen.frame.t_s
        if self._times_s:
            self._gaps_s.append(t_s - self._times_s[-1])
        self._times_s.append(t_s)
        if self._search:
            self._note(self._search.add(seen), seen)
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
        """The last stretch."""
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

    def _note(self, detected: list[FrameDetections], seen: CalibratedFrame) -> None:
        for in_frame in detected:
            if self._lookout.window(seen).holds(in_frame.sure_uv_px).any():
                self._ball_s = max(self._ball_s, in_frame.t_s)

    def _end_search(self) -> None:
        if self._search and (detected := self._search.finish()):
            self._runs.append(link_detections(detected))
        self._search = None

    def _track_before(self, stop_s: float) -> BallTrack | None:
        t_s = np.array([at_s for at_s in self._times_s if at_s < stop_s])
        del self._times_s[: len(t_s)]
        runs, self._runs, self.play_since_s = self._runs, [], None
        return BallTrack.laid_out(runs, t_s) if len(t_s) else None
