"""The stages in order: video, camera, ball, trajectory, players, match."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tt3d.ball.tracking import track_ball
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import Shot
from tt3d.domain.errors import ModelError
from tt3d.domain.frame import Frame
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport, get_sport
from tt3d.events import TABLE_PASS_SHARE, FoundRally, Notice, Progress, Reporter
from tt3d.match.outcomes import judge
from tt3d.players.reconstruction import add_players
from tt3d.spans import Span
from tt3d.trajectory.rallies import find_rallies
from tt3d.video.clips import ClipWriter
from tt3d.video.decoding import Video

MARGIN_S = 2.5
"""Read on either side of a span: enough to see that a rally is already, or still, going on."""
OVERRUN_S = 10.0
"""How much further to read, at least, when a rally outlasts the margin."""
EPSILON_S = 1e-3

_log = logging.getLogger(__name__)


def analyse_span(
    path: Path,
    span: Span,
    options: Options,
    clip_dir: Path | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Shot | FoundRally | Notice]:
    """The shots of a span and, in order, the rallies that begin in it, wherever they end."""
    run = _Run(Video(path), get_sport(options.sport), options, clip_dir, Reporter(span, progress))
    owned: Span | None = span
    until_s = span.end_s + MARGIN_S
    while owned:
        owned = yield from run.read(owned, until_s)
        if owned:
            until_s += max(OVERRUN_S, until_s - owned.start_s)
    yield from map(Notice, run.video.warnings)


@dataclass(frozen=True)
class _Run:
    video: Video
    sport: Sport
    options: Options
    clip_dir: Path | None
    reporter: Reporter

    def read(
        self, owned: Span, until_s: float
    ) -> Generator[Shot | FoundRally | Notice, None, Span | None]:
        """Returns what is left of `owned` if its last rally may go on past `until_s`."""
        frames = self.video.frames(max(owned.start_s - MARGIN_S, 0.0), until_s)
        stage = f"Finding the {self.sport.court.noun}"
        frames = self.reporter.watch(frames, stage, (0.0, TABLE_PASS_SHARE))
        shots = find_shots(frames, self.sport, self.options.marked)
        yield from shots
        for shot in shots:
            if shot.cameras is None or shot.end_s < owned.start_s or shot.start_s > owned.end_s:
                continue
            track = track_ball(self._frames(shot, "Following the ball"), shot.cameras, self.sport)
            for rally in find_rallies(track, shot.cameras, self.sport, self.options.method):
                hit_s = rally.strokes[0].hit_s
                # A hit just before the first frame is fitted there, and no earlier span has it.
                if not owned.start_s <= max(hit_s, 0.0) < owned.end_s:
                    continue
                is_open = shot is shots[-1] and rally.end_s > until_s - MARGIN_S / 2
                if is_open and until_s < self.video.duration_s:
                    return Span(max(owned.start_s, rally.start_s), owned.end_s)
                yield from self._finish(judge(rally, self.sport))
        return None

    def _finish(self, rally: Rally) -> Iterator[FoundRally | Notice]:
        """Adds the players and the playback clip, from one decode."""
        clip = self.clip_dir / f"{round(rally.start_s * 1000):09d}.mp4" if self.clip_dir else None
        with ExitStack() as stack:
            frames = self._frames(rally, "Rebuilding a rally")
            if clip:
                writer = ClipWriter(self.video, rally.start_s, rally.end_s, clip)
                frames = _copied(frames, stack.enter_context(writer).add)
            if self.options.players:
                pose_model = Path(self.options.pose_model) if self.options.pose_model else None
                try:
                    rally = add_players(rally, frames, self.sport, pose_model)
                except ModelError as error:
                    yield Notice(f"There are no skeletons. {error}")
                except OSError:
                    raise
                except Exception:
                    _log.exception("The players failed in the rally at %.1f s", rally.start_s)
                    yield Notice(f"The players of the rally at {rally.start_s:.0f} s are unknown.")
            if clip:
                deque(frames, maxlen=0)
        yield FoundRally(rally, clip)

    def _frames(self, part: Shot | Rally, stage: str) -> Iterator[Frame]:
        frames = self.video.frames(max(part.start_s - EPSILON_S, 0.0), part.end_s + EPSILON_S)
        return self.reporter.watch(frames, stage, (TABLE_PASS_SHARE, 1.0))


def _copied(frames: Iterator[Frame], add: Callable[[Frame], None]) -> Iterator[Frame]:
    for frame in frames:
        add(frame)
        yield frame
