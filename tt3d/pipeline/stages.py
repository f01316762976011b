"""The stages in order: video, camera, ball, trajectory, outcome, players. A frame is read once."""

from collections.abc import Callable, Iterator
from pathlib import Path

from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.match.outcomes import judge
from tt3d.pipeline.board import Board
from tt3d.pipeline.diagnosis.observing import gaps_in_track, gaps_without_table
from tt3d.pipeline.events import Finding, Notice, Progress, Reporter
from tt3d.pipeline.finishing import Finisher
from tt3d.pipeline.reading import Reading
from tt3d.pipeline.spans import Span
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.video.decoding import Video


def analyse_span(
    path: Path,
    span: Span,
    options: Options,
    clip_dir: Path | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Finding]:
    """The span's shots and rallies in order, each as soon as it is known, then its scoreboard."""
    video, sport = Video(path), get_sport(options.sport)
    reporter, board = Reporter(span, sport, progress), Board(video, span, sport)
    finisher = Finisher(video, options, clip_dir, reporter)
    reading = Reading(video, span, options, finisher.buffer, reporter, board.watching)
    shots, scale = [], 1.0
    for found in reading:
        if isinstance(found, Shot):
            shots.append(found)
            yield found
            continue
        rallies = find_rallies(
            *found, sport, options.method, options.time_scale, span.expected_s, scale
        )
        if reading.comes_again(found, rallies):
            continue
        yield from gaps_in_track(*found, rallies, sport)
        for rally in filter(span.owns, rallies):
            scale = rally.time_scale
            yield from finisher.finish(judge(rally, sport))
    yield from gaps_without_table(shots, video, sport)
    yield from board.readings()
    yield from map(Notice, video.warnings)
