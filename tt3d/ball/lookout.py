"""Glances at the air over the table in dead time, to tell when a ball flies there."""

from collections.abc import Sequence
from math import inf

import numpy as np

from tt3d.ball.candidates import find_candidates
from tt3d.ball.detections import SURE_LOGIT, transformed
from tt3d.ball.detector import detect
from tt3d.ball.search import nearest
from tt3d.ball.triples import SPACING_S, Cutout, Triple
from tt3d.ball.window import BALL_PX, Window, find_table_window
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport

GLANCE_EVERY_S = 0.15
"""The fastest serve is over the table for about three glances."""
CLOSER_EVERY_S, CLOSER_FOR_S = 0.06, 0.35
"""After a glimpse of a ball, glances come more often."""
GLANCE_CANDIDATES = 5
FLIGHT_BALLS, FLIGHT_S = 11.0, 1.5
"""Any stroke takes the ball this far across the picture in this time. One that a player bounces
or carries seldom goes so far."""


class Lookout:
    """For one shot. Durations are real ones."""

    def __init__(self, sport: Sport) -> None:
        self._sport = sport
        self._glanced_s = -inf
        self._glimpses: list[tuple[float, Floats]] = []
        """When, and where in the shot's pixels."""
        self._window: tuple[Camera, Window] | None = None

    @property
    def first_glimpse_s(self) -> float:
        """Of those that may be of one flight; infinite if there is none."""
        return self._glimpses[0][0] if self._glimpses else inf

    def window(self, seen: CalibratedFrame) -> Window:
        """Of the air over the table."""
        if self._window is None or self._window[0] is not seen.camera:
            self._window = seen.camera, find_table_window(seen.camera, self._sport, seen.panel)
        return self._window[1]

    def sees_flight(self, held: Sequence[CalibratedFrame], scale: float) -> bool:
        """Call it for each new frame, with those just before it and the video's time scale."""
        last_s = held[-1].frame.t_s
        self._glimpses = [one for one in self._glimpses if last_s - one[0] < FLIGHT_S * scale]
        is_close = self._glimpses and last_s - self._glimpses[-1][0] < CLOSER_FOR_S * scale
        every_s = CLOSER_EVERY_S if is_close else GLANCE_EVERY_S
        if len(held) < 3 or last_s - self._glanced_s < every_s * scale:
            return False
        self._glanced_s, triple = last_s, self._newest_triple(held, SPACING_S * scale)
        found = detect(triple, find_candidates(triple, GLANCE_CANDIDATES))
        if not len(found) or found.logit[0] <= SURE_LOGIT:
            return False
        place_px = transformed(found.xy_px[:1], triple.now.to_shot)[0]
        self._glimpses.append((last_s, place_px))
        ball_px = BALL_PX * np.linalg.norm(triple.now.to_shot[:2, 0])
        furthest_px = max(np.linalg.norm(place_px - before_px) for _, before_px in self._glimpses)
        return bool(furthest_px > FLIGHT_BALLS * ball_px)

    def _newest_triple(self, held: Sequence[CalibratedFrame], spacing_s: float) -> Triple:
        times_s = [seen.frame.t_s for seen in held]
        now = nearest(times_s, times_s[-1] - spacing_s, 1, len(held) - 1)
        before = nearest(times_s, times_s[now] - spacing_s, 0, now)
        window = self.window(held[now])
        earlier, this, later = (Cutout.of(held[at], window) for at in (before, now, -1))
        return Triple((earlier, this, later))
