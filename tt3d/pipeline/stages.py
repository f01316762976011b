"""The stages in order: video, camera, ball, trajectory, outcome, players."""

import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from math import inf
from pathlib import Path
from secrets import token_hex

from tt3d.domain.camera import Shot
from tt3d.domain.errors import ModelError
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.sport import get_sport
from tt3d.domain.timecode import clock
from tt3d.match.outcomes import judge
from tt3d.pipeline.diagnosis.observing import gaps_in_track, gaps_without_table
from tt3d.pipeline.events import Finding, FoundRally, Notice, Progress, Reporter
from tt3d.pipeline.reading import Board, PaceCheck, Plays, Reading, first_reading
from tt3d.pipeline.spans import Span
from tt3d.pipeline.survey import NO_SURVEY, Survey, survey
from tt3d.players.reconstruction import add_players
from tt3d.trajectory.rallies.evidence import with_outlines
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.trajectory.visibility import PLAYER_OUT_OF_VIEW, hides_a_player
from tt3d.video.buffer import FrameBuffer
from tt3d.video.decoding import Video

_log = logging.getLogger(__name__)


def survey_video(path: Path, options: Options) -> Survey:
    """Returns what holds for the whole video. It comes before the spans, which all get it."""
    return survey(Video(path), options)


def analyse_span(
    path: Path,
    span: Span,
    options: Options,
    clip_dir: Path | None = None,
    progress: Callable[[Progress], None] | None = None,
    survey: Survey = NO_SURVEY,
) -> Iterator[Finding]:
    """Gives the span's shots and rallies, each as soon as it is known, and then its scoreboard."""
    video, sport = Video(path, correction=survey.correction), get_sport(options.sport)
    reporter, board = Reporter(span, sport, progress), Board(video, span, sport)
    finisher, pace = Finisher(video, span, options, clip_dir, reporter), PaceCheck(video, options)
    how = options.method, options.time_scale, span.expected_s, span.video_scale
    shots, given_until_s = [], -inf
    following: Reading | None = first_reading(span, options)
    while reading := following:
        plays, following = Plays(video, span, options, finisher.buffer, reporter, survey), None
        with closing(plays.follow(reading, board.watching)) as stretches:
            for found in stretches:
                if isinstance(found, Shot):
                    shots.append(found)
                    yield found
                    continue
                rallies = find_rallies(found[0], found[1], sport, *how)
                if following := pace.second_reading(reading, found, rallies, shots, given_until_s):
                    break
                given_until_s = rallies[-1].end_s if rallies else given_until_s
                yield from gaps_in_track(*found, rallies, sport)
                for rally in filter(span.owns, rallies):
                    if hides_a_player(rally.cameras, sport):
                        yield Notice(PLAYER_OUT_OF_VIEW)
                    yield from finisher.finish(judge(rally, sport))
    yield from gaps_without_table(shots, video, sport)
    yield from board.readings()
    yield from map(Notice, video.warnings)


class Finisher:
    """Adds to a rally what needs its frames: the playback clip and the players.

    A failure of the players costs the rally only its skeletons.
    """

    def __init__(
        self, video: Video, span: Span, options: Options, clip_dir: Path | None, reporter: Reporter
    ) -> None:
        self.buffer = FrameBuffer(video) if options.players or clip_dir else None
        """Has to hold a rally's frames when it is finished. None if no frames are needed."""
        self._span, self._options = span, options
        self._clip_dir, self._reporter = clip_dir, reporter
        self._wants_players, self._wants_draft = options.players, span.wants_draft

    def finish(self, rally: Rally) -> Iterator[FoundRally | Notice]:
        """Gives any draft of the rally and any notice about it, and then the rally."""
        clip = self._clip_dir / f"{token_hex(8)}.mp4" if self._clip_dir else None
        if self.buffer and clip:
            self.buffer.write_clip(rally.start_s, rally.end_s, clip)
        if clip and self._wants_draft and self._wants_players and self._span.has_alone(rally):
            copy = shutil.copyfile(clip, clip.with_stem(token_hex(8)))
            yield FoundRally(rally, copy, is_draft=True)
        self._wants_draft = False
        rally, notices = self._with_players(rally)
        yield from notices
        yield FoundRally(rally, clip)

    def _with_players(self, rally: Rally) -> tuple[Rally, list[Notice]]:
        if not (self._wants_players and self.buffer):
            return rally, []
        frames = self._reporter.finishing(self.buffer.frames(rally.start_s, rally.end_s))
        pose_model = Path(self._options.pose_model) if self._options.pose_model else None
        sport = get_sport(self._options.sport)
        try:
            return with_outlines(add_players(rally, frames, sport, pose_model), sport), []
        except ModelError as error:
            # Each new try would wait for the same download to fail.
            self._wants_players = False
            return rally, [Notice(f"There are no skeletons. {error}", "again")]
        except Exception:
            _log.exception("The players failed in the rally at %.1f s", rally.start_s)
            return rally, [
                Notice(f"The players of the rally at {clock(rally.start_s)} are unknown.")
            ]
