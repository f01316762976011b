"""Reads a span's frames: its shots, the ball's track in each stretch of play, and the scoreboard.

A frame is read once, unless the video turns out to be slowed or sped up. The ball is then tracked
a second time from the start of that stretch, at the video's own pace.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from math import inf
from typing import TypeAlias

import numpy as np

from tt3d.ball.tracking import LEAD_S, MAX_GAP_S, BallTracker, Filmed, join_across_cuts
from tt3d.calibration.shots import ShotReader
from tt3d.domain.camera import CameraTrack, Shot
from tt3d.domain.errors import ModelError
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport, get_sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.events import Notice, Reporter
from tt3d.pipeline.spans import OVERLAP_S, Span
from tt3d.pipeline.survey import NO_SURVEY, Survey
from tt3d.scoreboard.reader import BoardReader
from tt3d.trajectory.time_scale.guessing import rough_time_scale
from tt3d.video.buffer import FrameBuffer
from tt3d.video.decoding import Video, read_ahead
from tt3d.video.thinning import USUAL_GAP_S

READ_AHEAD_FRAMES = 16
"""Half a block of the shot reader, which takes its frames in bursts."""
SHOW_TABLE_S = 4.0
"""The first camera is given this long after it was found, so that a user can check it at once."""
SLOWED_SCALE = 2.5
"""From here on the ball moves too little between a triple's frames, and is away for too long."""
SPED_UP_SCALE = 0.75
"""Under this, the frames that thinning leaves out are needed."""
REPEATED_GAP_S = 0.06
"""Frames so far apart are those of a copy slowed by repeating them, which the tracker notices."""
FEWEST_SEEN = 20
FOLLOWED_SHARE, SHOT_EDGE_S = 0.75, 0.2
"""A ball that was seen this often from cut to cut, as in a replay, needs no second reading."""

Watch: TypeAlias = Callable[[Iterable[Frame]], Iterable[Frame]]


@dataclass(frozen=True)
class Reading:
    """Where one pass over the frames begins, and the time scale of its first shot."""

    start_s: float
    time_scale: float
    settled_until_s: float = -inf
    """Play up to here, and to the end of that shot, is being read for the second and last time."""


def first_reading(span: Span, options: Options) -> Reading:
    """Returns the pass that begins just before the span, at any speed that the user stated."""
    time_scale = options.time_scale or 1.0
    return Reading(span.first_needed_s(max(time_scale, 1.0)), time_scale)


class PaceCheck:
    """Tells from a stretch of play and its rallies whether it was tracked at the wrong pace."""

    def __init__(self, video: Video, options: Options) -> None:
        self._file_fps, self._options = video.file_fps, options

    def second_reading(
        self,
        reading: Reading,
        filmed: Filmed,
        rallies: Sequence[Rally],
        shots: Sequence[Shot],
        given_until_s: float,
    ) -> Reading | None:
        """Returns the pass that tracks this stretch better, or None if the present one will do.

        `shots` are those seen so far, and the new pass begins no earlier than `given_until_s`.
        """
        first_s, last_s = filmed[0].t_s[[0, -1]].tolist()
        tables, settled_s = [s for s in shots if s.cameras is not None], reading.settled_until_s
        settled_s = max([settled_s, *(s.end_s for s in tables if s.start_s <= settled_s)])
        if self._options.time_scale is not None or first_s <= settled_s or not tables:
            return None
        if not (time_scale := self._better_time_scale(filmed, rallies, tables[-1])):
            return None
        earliest_s = max(given_until_s, min(tables[-1].start_s, first_s))
        return Reading(max(first_s - LEAD_S * time_scale, earliest_s), time_scale, last_s)

    def _better_time_scale(
        self, filmed: Filmed, rallies: Sequence[Rally], shot: Shot
    ) -> float | None:
        track, scales = filmed[0], [rally.time_scale for rally in rallies]
        if track.seen.sum() < FEWEST_SEEN or np.median(np.diff(track.t_s)) > REPEATED_GAP_S:
            return None
        if scales and min(scales) < SPED_UP_SCALE and 2 / self._file_fps <= USUAL_GAP_S:
            return min(scales)
        unsearched_s = max(track.t_s[0] - shot.start_s, shot.end_s - track.t_s[-1])
        if unsearched_s < SHOT_EDGE_S and track.seen.mean() > FOLLOWED_SHARE:
            return None
        if scales:
            return max(scales) if max(scales) >= SLOWED_SCALE else None
        rough = rough_time_scale(*filmed, get_sport(self._options.sport))
        return rough if rough >= SLOWED_SCALE else None


class Plays:
    """One pass. A stretch comes out when no rally can go on past it, with its frames buffered."""

    def __init__(
        self,
        video: Video,
        span: Span,
        options: Options,
        buffer: FrameBuffer | None,
        reporter: Reporter,
        survey: Survey = NO_SURVEY,
    ) -> None:
        self._video, self._span, self._buffer = video, span, buffer
        self._reporter = reporter
        self._sport = get_sport(options.sport)
        self._time_scale = self._stated_scale = options.time_scale or 1.0
        self._shots = ShotReader(
            self._sport, options.marked, video.frame_at, survey.views, survey.shows_table
        )
        self._tracker = self._new_tracker()
        self._shot_start_s: float | None = None
        self._has_shown_table = False
        self._at_cut: Filmed | None = None
        """Play that was going on when its shot ended. The next shot may show the rest."""

    def follow(self, reading: Reading, watch: Watch = iter) -> Generator[Shot | Filmed, None, None]:
        """Gives the shots and the stretches of track in order. `watch` passes on every frame.

        A shot can come again when it has grown.
        """
        self._time_scale = reading.time_scale
        self._tracker = self._new_tracker()
        if self._buffer:
            self._buffer.release(inf)
        with closing(read_ahead(self._stream(reading.start_s), READ_AHEAD_FRAMES)) as frames:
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


class Board:
    """Shows the frames to the scoreboard's reader, unless the stretch was read before."""

    def __init__(self, video: Video, span: Span, sport: Sport) -> None:
        self._video, self._span = video, span
        self._missed_from_s = span.board_from_s
        self._reader = BoardReader() if sport.scoring and not span.is_repeat else None

    def watching(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, close-ups included."""
        from_s, self._missed_from_s = self._missed_from_s, None
        if self._reader and from_s is not None:
            with closing(self._video.stream(from_s)) as missed:
                for frame in takewhile(lambda frame: frame.t_s < self._span.start_s, missed):
                    self._reader.add(frame)
        for frame in frames:
            # A point that the board counts after the span is another span's, or was not asked for.
            if self._reader and frame.t_s < self._span.end_s + OVERLAP_S:
                self._reader.add(frame)
            yield frame

    def readings(self) -> Iterator[BoardReading | Notice]:
        try:
            yield from self._reader.read() if self._reader else ()
        except ModelError as error:
            yield Notice(f"The scoreboard was not read. {error}", "again")
