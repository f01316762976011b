"""Reads a span once, and a second time only where the video turns out to be slowed or sped up."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from math import inf

import numpy as np

from tt3d.ball.tracking import LEAD_S, Filmed
from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.sport import get_sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.events import Reporter
from tt3d.pipeline.plays import Plays, Watch
from tt3d.pipeline.spans import Span
from tt3d.trajectory.time_scale.guessing import rough_time_scale
from tt3d.video.buffer import FrameBuffer
from tt3d.video.decoding import Video
from tt3d.video.thinning import USUAL_GAP_S

SLOWED_SCALE = 2.5
"""From here on the ball moves too little between a triple's frames, and is away for too long."""
SPED_UP_SCALE = 0.75
"""Under this, the frames that thinning leaves out are needed."""
REPEATED_GAP_S = 0.06
"""Frames so far apart are those of a copy slowed by repeating them, which the tracker notices."""
FEWEST_SEEN = 20
FOLLOWED_SHARE, SHOT_EDGE_S = 0.75, 0.2
"""A ball that was seen this often from cut to cut, as in a replay, needs no second reading."""


class Reading:
    """Iterate for the span's shots and its stretches of ball track."""

    def __init__(
        self,
        video: Video,
        span: Span,
        options: Options,
        buffer: FrameBuffer | None,
        reporter: Reporter,
        watch: Watch = iter,
    ) -> None:
        """`watch` passes on every frame that is read."""
        self._video, self._options, self._watch = video, options, watch
        self._new_plays = lambda: Plays(video, span, options, buffer, reporter)
        stated = options.time_scale or 1.0
        self._next: tuple[float, float] | None = span.first_needed_s(max(stated, 1.0)), stated
        """From when to read next, and at which time scale."""
        self._shot_start_s = self._shot_end_s = self._given_until_s = self._paced_until_s = -inf

    def __iter__(self) -> Iterator[Shot | Filmed]:
        while self._next:
            (start_s, time_scale), self._next = self._next, None
            with closing(self._new_plays().follow(start_s, time_scale, self._watch)) as plays:
                for found in plays:
                    if isinstance(found, Shot) and found.cameras is not None:
                        self._note(found)
                    yield found
                    if self._next:
                        break

    def comes_again(self, filmed: Filmed, rallies: Sequence[Rally]) -> bool:
        """Whether the stretch that was just given will be tracked again, at a better pace."""
        first_s, last_s = filmed[0].t_s[[0, -1]].tolist()
        is_open = self._options.time_scale is None and first_s > self._paced_until_s
        if is_open and (time_scale := self._better_time_scale(filmed, rallies)):
            earliest_s = max(self._given_until_s, min(self._shot_start_s, first_s))
            self._next = max(first_s - LEAD_S * time_scale, earliest_s), time_scale
            self._paced_until_s = last_s
            return True
        if rallies:
            self._given_until_s = rallies[-1].end_s
        return False

    def _note(self, shot: Shot) -> None:
        """A time scale holds to the end of its shot."""
        self._shot_start_s, self._shot_end_s = shot.start_s, shot.end_s
        if shot.start_s <= self._paced_until_s:
            self._paced_until_s = max(self._paced_until_s, shot.end_s)

    def _better_time_scale(self, filmed: Filmed, rallies: Sequence[Rally]) -> float | None:
        track, scales = filmed[0], [rally.time_scale for rally in rallies]
        if track.seen.sum() < FEWEST_SEEN or np.median(np.diff(track.t_s)) > REPEATED_GAP_S:
            return None
        if scales and min(scales) < SPED_UP_SCALE and 2 / self._video.file_fps <= USUAL_GAP_S:
            return min(scales)
        if self._was_followed_throughout(track):
            return None
        if scales:
            return max(scales) if max(scales) >= SLOWED_SCALE else None
        rough = rough_time_scale(*filmed, get_sport(self._options.sport))
        return rough if rough >= SLOWED_SCALE else None

    def _was_followed_throughout(self, track: BallTrack) -> bool:
        unsearched_s = max(track.t_s[0] - self._shot_start_s, self._shot_end_s - track.t_s[-1])
        return bool(unsearched_s < SHOT_EDGE_S and track.seen.mean() > FOLLOWED_SHARE)
