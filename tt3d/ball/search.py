"""Searches every frame of a run for the ball, as the frames arrive."""

from bisect import bisect_left
from collections import deque

import numpy as np

from tt3d.ball.candidates import SPACING_S, Cutout, Triple
from tt3d.ball.detections import Detector, FrameDetections
from tt3d.ball.window import BALL_PX, Window, find_window
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport

CHECK_WINDOW_S = 0.25
CLOSE_PX = 64
"""From the middle of a close look to its edge: room for a patch round a ball that has bounced."""
SLOWED_STEP_BALLS = 2.5
"""In slow motion, a frame's neighbours are as far away as the ball takes to move this far."""


class Search:
    """A frame is searched once the later frame of its triple has arrived."""

    def __init__(self, sport: Sport, time_scale: float, is_thorough: bool) -> None:
        self.detected: list[FrameDetections] = []
        self._sport, self._time_scale = sport, time_scale
        self._detector = Detector(time_scale, is_thorough=is_thorough)
        self._held: deque[CalibratedFrame] = deque()
        self._cutouts: dict[float, Cutout] = {}
        self._next = 0
        """The place in `_held` of the first frame that has not been searched."""
        self._window: Window | None = None
        self._checked_s = -np.inf

    def add(self, seen: CalibratedFrame) -> list[FrameDetections]:
        """What was found in the frames that could now be searched."""
        self._held.append(seen)
        before = len(self.detected)
        while self._next < len(self._held) - 1 and self._has_later_neighbour():
            self._search_next()
        return self.detected[before:]

    def finish(self) -> list[FrameDetections]:
        """Of all frames."""
        while len(self._held) > max(self._next, 1):
            self._search_next()
        return self.detected

    def _has_later_neighbour(self) -> bool:
        now_s, before_s, last_s = (self._held[at].frame.t_s for at in (self._next, -2, -1))
        return last_s + (last_s - before_s) / 2 >= now_s + self._spacing_s()

    def _spacing_s(self) -> float:
        """Video can be slowed for only a part of a rally, so the ball's own speed decides."""
        longest_s = SPACING_S * self._time_scale
        speed_px_s = self._detector.speed_px_s
        if self._time_scale <= 1 or not speed_px_s:
            return longest_s
        return min(max(SLOWED_STEP_BALLS * BALL_PX / speed_px_s, SPACING_S), longest_s)

    def _search_next(self) -> None:
        held, now = self._held, self._next
        times_s, spacing_s = [seen.frame.t_s for seen in held], self._spacing_s()
        before = nearest(times_s, times_s[now] - spacing_s, 0, now)
        after = nearest(times_s, times_s[now] + spacing_s, now + 1, len(held))
        # At either end of a run, the one neighbour stands for both.
        before, after = (after if before < 0 else before), (before if after < 0 else after)
        self.detected.append(self._search_in(held[before], held[now], held[after]))
        self._next += 1
        while self._next > 1 and held[1].frame.t_s <= times_s[now] - SPACING_S * self._time_scale:
            self._cutouts.pop(held.popleft().frame.t_s, None)
            self._next -= 1

    def _search_in(self, *three: CalibratedFrame) -> FrameDetections:
        now = three[1]
        window = self._window_for(now)
        expected = self._detector.followed_to(now.frame.t_s, now.to_shot @ window.matrix)
        if len(expected) and (close := window.around(expected[0], CLOSE_PX)):
            earlier, this, later = (Cutout.of(seen, close) for seen in three)
            if found := self._detector.look_closely(Triple((earlier, this, later))):
                return found
        earlier, this, later = (self._cutout(seen, window) for seen in three)
        return self._detector.search(Triple((earlier, this, later)))

    def _window_for(self, seen: CalibratedFrame) -> Window:
        if self._window is None or seen.frame.t_s - self._checked_s >= CHECK_WINDOW_S:
            self._checked_s = seen.frame.t_s
            needed = find_window(seen.camera, self._sport, seen.panel)
            if self._window is None or not self._window.is_like(needed):
                self._window = needed
                self._cutouts.clear()
        return self._window

    def _cutout(self, seen: CalibratedFrame, window: Window) -> Cutout:
        if seen.frame.t_s not in self._cutouts:
            self._cutouts[seen.frame.t_s] = Cutout.of(seen, window)
        return self._cutouts[seen.frame.t_s]


def nearest(times_s: list[float], t_s: float, first: int, stop: int) -> int:
    """The index from `first` to before `stop` of the nearest of rising times; -1 if none is."""
    at = bisect_left(times_s, t_s, first, max(stop, first))
    near = [index for index in (at - 1, at) if first <= index < stop]
    return min(near, key=lambda index: abs(times_s[index] - t_s), default=-1)
