"""One pass over a span's frames: its shots, and the ball's track in each stretch of play."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import takewhile
from math import inf
from typing import TypeAlias

import numpy as np

from tt3d.ball.tracking import LEAD_S, MAX_GAP_S, BallTracker, Filmed, join_across_cuts
from tt3d.calibration.shots import ShotReader
from tt3d.domain.camera import CameraTrack, Shot
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.events import Reporter
from tt3d.pipeline.spans import Span
from tt3d.video.buffer import FrameBuffer
from tt3d.video.decoding import Video, read_ahead

READ_AHEAD_FRAMES = 16
"""Half a block of the shot reader, which takes its frames in bursts."""
SHOW_TABLE_S = 4.0
"""The first camera is given this long after it was found, so that a user can check it at once."""

Watch: TypeAlias = Callable[[Iterable[Frame]], Iterable[Frame]]


class Plays:
    """A stretch comes out when no rally can go on past it, with its frames in the buffer."""

    def __init__(
        self,
        video: Video,
        span: Span,
        options: Options,
        buffer: FrameBuffer | None,
        reporter: Reporter,
    ) -> None:
        self._video, self._span, self._buffer = video, span, buffer
        self._reporter = reporter
        self._sport = get_sport(options.sport)
        self._time_scale = self._stated_scale = options.time_scale or 1.0
        self._shots = ShotReader(self._sport, options.marked, video.frame_at)
        self._tracker = self._new_tracker()
        self._shot_start_s: float | None = None
        self._has_shown_table = False
        self._at_cut: Filmed | None = None
        """Play that was going on when its shot ended. The next shot may show the rest."""

    def follow(
        self, start_s: float, time_scale: float, watch: Watch
    ) -> Generator[Shot | Filmed, None, None]:
        """`time_scale` is that of the first shot. A shot can come again when it has grown."""
        self._time_scale = time_scale
        self._tracker = self._new_tracker()
        if self._buffer:
            self._buffer.release(inf)
        with closing(read_ahead(self._stream(start_s), READ_AHEAD_FRAMES)) as frames:
            for item in self._shots.read(watch(takewhile(self._needs, frames)), self._read_again):
                if isinstance(item, CalibratedFrame):
                    yield from self._follow(item)
                elif isinstance(item, Shot):
                    yield from self._end_shot(item)
                else:
                    yield from self._stop_waiting(item.t_s - MAX_GAP_S)
        yield from self._stop_waiting(inf)

    @property
    def _since_s(self) -> float:
        """When the play that is going on began; infinite if there is none."""
        if self._at_cut:
            return float(self._at_cut[0].t_s[0])
        return inf if self._tracker.play_since_s is None else self._tracker.play_since_s

    def _new_tracker(self) -> BallTracker:
        return BallTracker(self._sport, self._time_scale, self._span.is_thorough)

    def _stream(self, start_s: float) -> Generator[Frame, None, None]:
        return self._video.stream(start_s, self._time_scale)

    def _needs(self, frame: Frame) -> bool:
        self._reporter.read(frame.t_s, self._since_s, self._shot_start_s is not None)
        # A thorough search is always awake, so it cannot tell where play ends.
        since_s = inf if self._span.is_thorough else self._since_s
        return self._span.needs(frame.t_s, since_s, self._tracker.time_scale)

    def _read_again(self, start_s: float, end_s: float) -> Iterator[Frame]:
        with closing(self._stream(start_s)) as frames:
            yield from takewhile(lambda frame: frame.t_s <= end_s, frames)

    def _follow(self, seen: CalibratedFrame) -> Iterator[Shot | Filmed]:
        t_s = seen.frame.t_s
        if self._shot_start_s is None:
            self._shot_start_s = t_s
        if not self._has_shown_table and t_s > self._shot_start_s + SHOW_TABLE_S:
            yield self._shot_so_far(self._shot_start_s)
        if (track := self._tracker.add(seen)) and track.seen.any():
            yield (shot := self._shot_so_far(float(track.t_s[0])))
            yield from self._hand_on(track, shot, is_at_cut=False)
        elif track:
            yield from self._stop_waiting(float(track.t_s[-1]) - MAX_GAP_S)
            yield track, CameraTrack.fixed(track.t_s, seen.camera)
        elif self._tracker.play_since_s is None:
            yield from self._stop_waiting(t_s - LEAD_S * self._tracker.time_scale)
        if self._buffer:
            needed_s = min(self._since_s, self._tracker.unsearched_since_s)
            self._buffer.add(seen.frame, needed_s, is_play=self._tracker.is_searching)

    def _shot_so_far(self, cameras_from_s: float) -> Shot:
        assert self._shot_start_s is not None
        self._has_shown_table = True
        return replace(self._shots.shot_so_far(cameras_from_s), start_s=self._shot_start_s)

    def _end_shot(self, shot: Shot) -> Iterator[Shot | Filmed]:
        yield shot
        if shot.cameras is not None:
            self._shot_start_s, self._has_shown_table = None, True
            if track := self._tracker.finish():
                yield from self._hand_on(track, shot, is_at_cut=True)
            # While this play waits for the next shot, the shot reader holds seconds of frames.
            if self._at_cut and self._buffer:
                self._buffer.compress()
            self._time_scale = self._stated_scale
            self._tracker = self._new_tracker()

    def _hand_on(self, track: BallTrack, shot: Shot, is_at_cut: bool) -> Iterator[Filmed]:
        assert shot.cameras is not None
        # The last frames of a shot can turn out not to have shown the court.
        if not len(track := track[track.t_s <= shot.end_s]):
            return
        filmed = track, shot.cameras.sampled(track.t_s)
        *ended, last = join_across_cuts([self._at_cut, filmed] if self._at_cut else [filmed])
        is_in_flight = np.any(track.seen[track.t_s > track.t_s[-1] - MAX_GAP_S])
        self._at_cut = last if is_at_cut and is_in_flight else None
        yield from self._released(ended if self._at_cut else [*ended, last])

    def _stop_waiting(self, ended_before_s: float) -> Iterator[Filmed]:
        if self._at_cut and self._at_cut[0].t_s[-1] < ended_before_s:
            filmed, self._at_cut = self._at_cut, None
            yield from self._released([filmed])

    def _released(self, ended: list[Filmed]) -> Iterator[Filmed]:
        for filmed in ended:
            yield filmed
            if self._buffer:
                self._buffer.release(float(filmed[0].t_s[-1]))
