"""Searches every frame of a run for the ball, as the frames arrive.

A ball is picked up in the window near the table, and followed from there by close looks at where
it is flying to. While a close look is certain of the ball in play, little else is searched.
While nothing like a ball is seen, only some frames are.
"""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

import numpy as np

from tt3d.ball.candidates import SPACING_S, Cutout, Triple, find_candidates
from tt3d.ball.detector import (
    CERTAIN_LOGIT,
    NOTHING,
    SURE_LOGIT,
    Detections,
    FrameDetections,
    detect,
    distinct,
    transformed,
)
from tt3d.ball.linking import rolls
from tt3d.ball.window import BALL_PX, Framing, PlayingSpace, Window
from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport

CLOSE_CANDIDATES, NEAR_CANDIDATES, WHOLE_CANDIDATES = 2, 10, 20
CLOSE_PX = 64
"""From the middle of a close look to its edge: room for a patch round a ball that has bounced."""
ON_COURSE_BALLS = 8.0
"""A detection so near to where the ball was flying is that ball, which allows for a bounce."""
FLYING_BALLS_S, FAST_BALLS_S, FALL_S = 25.0, 90.0, 0.23
"""What is slower than the first may be a logo on a shirt, and must not keep the ball from being
seen. What is slower than the second may roll on the floor, until it has curved over this time."""
FOLLOW_S = 0.17
"""How long after the ball was last seen its flight still says where to look."""
IN_PLAY_S = 0.7
"""A ball that has not been over the table for this long may be dead, or another table's."""
LEAVING_S, LOST_S = 0.12, 0.35
"""If the ball in play is lost this near to leaving the near window, that is widened along its
course for this long: the ball may come out behind a player."""
NEAR_EVERY_S, SECOND_BALL_S = 0.3, 3.0
"""The near window is searched this often for a second ball, and for this long after one."""
FIRST_WHOLE_S = 0.1
"""The whole window is searched at first: a broadcast may cut to the table during a high toss."""
PLAUSIBLE_LOGIT, EMPTY_S, EMPTY_EVERY_S = -1.0, 0.25, 0.075
"""With no detection over the first for this long, frames are searched only this often. Those in
between are searched after all if the next one has such a detection."""
SLOWED_STEP_BALLS = 2.5
"""In slow motion, a frame's neighbours are as far away as the ball takes to move this far."""

Three: TypeAlias = tuple[CalibratedFrame, CalibratedFrame, CalibratedFrame]
"""A frame between its neighbours."""


@dataclass(frozen=True, eq=False)
class _Sighting:
    """The followed ball in one frame."""

    t_s: float
    place_px: Floats
    """(2,), in pixels that stay put when the camera moves."""
    logit: float
    over_table_s: float
    """When this ball was last seen over the table."""


@dataclass(frozen=True, eq=False)
class _Course:
    """What the followed ball's flight says about the frame that is to be searched."""

    expected_px: Floats
    """(2,), in the picture."""
    speed_balls_s: float
    """On the file's clock."""
    is_in_play: bool
    """Whether the ball flies, and was over the table just now."""
    velocity_px_s: Floats
    last: _Sighting

    def holds(self, found: Detections, space: PlayingSpace) -> Bools:
        """Which of the detections lie on it."""
        misses_px = found.xy_px - space.whole.from_picture(self.expected_px)
        return np.hypot(*misses_px.T) < ON_COURSE_BALLS * BALL_PX


class _Follower:
    """Follows one ball from frame to frame, and says where it is flying to."""

    def __init__(self, time_scale: float) -> None:
        self._time_scale = time_scale
        self._sightings: deque[_Sighting] = deque()

    def course(self, three: Three, space: PlayingSpace) -> _Course | None:
        """For the middle one of the frames; None if no ball was seen twice just before it."""
        t_s, scale = three[1].frame.t_s, self._time_scale
        reach_s = max(FOLLOW_S * scale, 3 * abs(t_s - three[0].frame.t_s))
        if len(self._sightings) < 2 or t_s - self._sightings[-2].t_s > reach_s:
            return None
        earlier, last = self._sightings[-2], self._sightings[-1]
        places_px = np.array([earlier.place_px, last.place_px])
        earlier_px, last_px = transformed(places_px, np.linalg.inv(three[1].to_shot))
        velocity_px_s = (last_px - earlier_px) / (last.t_s - earlier.t_s)
        speed = float(np.hypot(*velocity_px_s * space.whole.scale)) / BALL_PX
        expected_px = last_px + velocity_px_s * (t_s - last.t_s)
        is_flying = speed * scale > FAST_BALLS_S or (
            speed * scale > FLYING_BALLS_S and self._falls(space)
        )
        is_in_play = is_flying and t_s - last.over_table_s < IN_PLAY_S * scale
        return _Course(expected_px, speed, is_in_play, velocity_px_s, last)

    def _falls(self, space: PlayingSpace) -> bool:
        """Whether the ball has been followed for long enough to tell that it does not roll."""
        t_s = np.array([one.t_s for one in self._sightings]) / self._time_scale
        xy_balls = np.array([one.place_px for one in self._sightings]) * space.whole.scale / BALL_PX
        return bool(t_s[-1] - t_s[0] >= FALL_S and not rolls(t_s, xy_balls, FALL_S))

    def take(self, detected: FrameDetections, course: _Course | None, is_on_course: Bools) -> None:
        """Goes on with the ball in play, or else with the likeliest, those over the table first."""
        found, t_s = detected.detections, detected.t_s
        rank = 1 * (is_on_course | (found.logit > PLAUSIBLE_LOGIT))
        if not rank.any():
            return
        rank += detected.is_over_table & (found.logit > SURE_LOGIT)
        if course and course.is_in_play:
            rank += 2 * (is_on_course & (found.logit > 0))
        row = int(rank.argmax())
        over_table_s = course.last.over_table_s if course and is_on_course[row] else -inf
        over_table_s = t_s if detected.is_over_table[row] else over_table_s
        place_px = transformed(found.xy_px[[row]], detected.to_shot)[0]
        sightings = self._sightings
        sightings.append(_Sighting(t_s, place_px, float(found.logit[row]), over_table_s))
        kept_s = FALL_S * self._time_scale if is_on_course[row] else 0.0
        while len(sightings) > 2 and (not kept_s or sightings[1].t_s <= t_s - kept_s):
            sightings.popleft()


class Search:
    """A frame is searched once the later frame of its triple has arrived.

    A thorough search looks at the whole window in every frame.
    """

    def __init__(self, sport: Sport, time_scale: float, is_thorough: bool) -> None:
        self.detected: list[FrameDetections] = []
        self.over_table_s = -inf
        """When a sure ball was last seen on its course over the table."""
        self._time_scale, self._is_thorough = time_scale, is_thorough
        self._framing = Framing(sport)
        self._held: deque[CalibratedFrame] = deque()
        self._cutouts: dict[tuple[float, Window], Cutout] = {}
        self._next = 0
        """The place in `_held` of the first frame that has not been searched."""
        self._skipped: list[Three] = []
        self._follower = _Follower(time_scale)
        self._speed_balls_s = 0.0
        self._widened: Window | None = None
        self._first_whole_until_s = self._lost_until_s = -inf
        self._near_due_s = self._second_ball_s = self._plausible_s = -inf

    def add(self, seen: CalibratedFrame) -> None:
        """Takes the next frame, and searches those that now have their later neighbour."""
        if not self._held:
            self._first_whole_until_s = seen.frame.t_s + FIRST_WHOLE_S * self._time_scale
        self._held.append(seen)
        while self._next < len(self._held) - 1 and self._has_later_neighbour():
            self._search_next()

    def finish(self) -> list[FrameDetections]:
        """Searches the last frames, and returns what was found in all."""
        while len(self._held) > max(self._next, 1):
            self._search_next()
        return self.detected + [self._unfollowed(three, False) for three in self._skipped]

    def _has_later_neighbour(self) -> bool:
        now_s, before_s, last_s = (self._held[at].frame.t_s for at in (self._next, -2, -1))
        return last_s + (last_s - before_s) / 2 >= now_s + self._spacing_s()

    def _spacing_s(self) -> float:
        """Video can be slowed for only a part of a rally, so the ball's own speed decides."""
        longest_s = SPACING_S * self._time_scale
        if self._time_scale <= 1 or not self._speed_balls_s:
            return longest_s
        return min(max(SLOWED_STEP_BALLS / self._speed_balls_s, SPACING_S), longest_s)

    def _search_next(self) -> None:
        held, now = self._held, self._next
        times_s, spacing_s = [seen.frame.t_s for seen in held], self._spacing_s()
        before = nearest(times_s, times_s[now] - spacing_s, 0, now)
        after = nearest(times_s, times_s[now] + spacing_s, now + 1, len(held))
        # At either end of a run, the one neighbour stands for both.
        before, after = (after if before < 0 else before), (before if after < 0 else after)
        self._search_or_skip((held[before], held[now], held[after]))
        self._next += 1
        while self._next > 1 and held[1].frame.t_s <= times_s[now] - SPACING_S * self._time_scale:
            held.popleft()
            self._next -= 1
        first_s = (self._skipped[0][0] if self._skipped else held[0]).frame.t_s
        self._cutouts = {key: cutout for key, cutout in self._cutouts.items() if key[0] >= first_s}

    def _search_or_skip(self, three: Three) -> None:
        t_s, scale = three[1].frame.t_s, self._time_scale
        is_empty = t_s > self._plausible_s + EMPTY_S * scale and not self._needs_whole(t_s)
        if is_empty and not self._widened and t_s < self.detected[-1].t_s + EMPTY_EVERY_S * scale:
            self._skipped.append(three)
            return
        detected = self._search_in(three)
        if is_plausible := bool(np.any(detected.detections.logit > PLAUSIBLE_LOGIT)):
            self._plausible_s = t_s
        self.detected += [*(self._unfollowed(one, is_plausible) for one in self._skipped), detected]
        self._skipped.clear()

    def _unfollowed(self, three: Three, is_searched: bool) -> FrameDetections:
        """The detections of a frame that was skipped."""
        space = self._framing.space(three[1])
        found = (
            self._look(three, space, space.near, None, NEAR_CANDIDATES) if is_searched else NOTHING
        )
        return _in_frame(found, three[1], space)

    def _needs_whole(self, t_s: float) -> bool:
        return self._is_thorough or t_s < self._first_whole_until_s

    def _search_in(self, three: Three) -> FrameDetections:
        t_s, space = three[1].frame.t_s, self._framing.space(three[1])
        course = self._follower.course(three, space)
        window, most = self._widened or space.near, NEAR_CANDIDATES
        if self._needs_whole(t_s):
            window, most = space.whole, WHOLE_CANDIDATES
        found, is_enough, expected_px = NOTHING, False, course.expected_px if course else None
        if course and space.whole.holds(course.expected_px):
            may_do = self._may_look_closely(course, t_s)
            if may_do or not window.holds(course.expected_px):
                close = space.whole.around(course.expected_px[None], CLOSE_PX)
                found = self._look(three, space, close, expected_px, CLOSE_CANDIDATES)
                is_certain = found.logit[course.holds(found, space)] > CERTAIN_LOGIT
                is_enough, expected_px = may_do and bool(is_certain.any()), None
        if not is_enough:
            found = distinct(found + self._look(three, space, window, expected_px, most))
            self._near_due_s = t_s + NEAR_EVERY_S * self._time_scale
        detected = _in_frame(found, three[1], space)
        self._note(detected, course, space)
        return detected

    def _may_look_closely(self, course: _Course, t_s: float) -> bool:
        """Whether a close look that is certain of the ball will do for this frame."""
        is_sure = course.last.t_s == self.detected[-1].t_s and course.last.logit > SURE_LOGIT
        is_alone = t_s > self._second_ball_s + SECOND_BALL_S * self._time_scale
        is_due = self._is_thorough or t_s >= self._near_due_s
        return course.is_in_play and is_sure and is_alone and not is_due

    def _note(self, detected: FrameDetections, course: _Course | None, space: PlayingSpace) -> None:
        found, is_over_table = detected.detections, detected.is_over_table
        is_on_course = course.holds(found, space) if course else np.zeros(len(found), dtype=bool)
        is_sure = found.logit > SURE_LOGIT
        if np.sum(is_over_table & (found.logit > CERTAIN_LOGIT)) > 1:
            self._second_ball_s = detected.t_s
        if np.any(is_sure & is_on_course & is_over_table):
            self.over_table_s = detected.t_s
        is_found = course and course.is_in_play and np.any(is_sure & is_on_course)
        if is_found or detected.t_s > self._lost_until_s:
            self._widened = None
        if course and course.is_in_play and not (is_found or self._widened):
            self._widen(course, space)
        self._speed_balls_s = course.speed_balls_s if course else 0.0
        self._follower.take(detected, course, is_on_course)

    def _widen(self, course: _Course, space: PlayingSpace) -> None:
        ahead_s = self._time_scale * np.array([LEAVING_S, LOST_S])
        ahead_px = course.expected_px + np.outer(ahead_s, course.velocity_px_s)
        if not space.near.holds(ahead_px[0]):
            self._widened = space.whole.around(
                np.vstack([space.near.corners_px, ahead_px]), CLOSE_PX
            )
            self._lost_until_s = course.last.t_s + ahead_s[1]

    def _look(
        self,
        three: Three,
        space: PlayingSpace,
        window: Window,
        expected_px: Floats | None,
        most: int,
    ) -> Detections:
        """What one window shows, in the pixels of the whole one."""
        earlier, this, later = (self._cutout(seen, window) for seen in three)
        triple = Triple((earlier, this, later))
        candidates = find_candidates(triple, most)
        if expected_px is not None and window.holds(expected_px):
            # Before a player, the ball is too faint to stand out as a candidate.
            expected = np.rint(window.from_picture(expected_px)).astype(int)
            is_apart = np.abs(candidates - expected).max(axis=1) > BALL_PX / 2
            candidates = np.vstack([expected, candidates[is_apart]])
        return detect(triple, candidates).transformed(space.whole.inverse @ window.matrix)

    def _cutout(self, seen: CalibratedFrame, window: Window) -> Cutout:
        key = seen.frame.t_s, window
        if key not in self._cutouts:
            self._cutouts[key] = Cutout.of(seen, window)
        return self._cutouts[key]


def _in_frame(found: Detections, seen: CalibratedFrame, space: PlayingSpace) -> FrameDetections:
    to_picture = space.whole.matrix
    is_over_table = space.is_over_table(space.whole.to_picture(found.xy_px))
    return FrameDetections(
        seen.frame.t_s, found, is_over_table, to_picture, seen.to_shot @ to_picture
    )


def nearest(times_s: list[float], t_s: float, first: int, stop: int) -> int:
    """The index from `first` to before `stop` of the nearest of rising times; -1 if none is."""
    at = bisect_left(times_s, t_s, first, max(stop, first))
    near = [index for index in (at - 1, at) if first <= index < stop]
    return min(near, key=lambda index: abs(times_s[index] - t_s), default=-1)
