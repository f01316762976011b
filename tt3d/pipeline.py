"""The stages in order: video, camera, ball, trajectory, outcome, players."""

from collections.abc import Callable, Iterator
from pathlib import Path

from tt3d.ball.tracking import track_ball
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.events import FoundRally, Notice, Progress, Reporter
from tt3d.finishing import Finisher
from tt3d.match.outcomes import judge
from tt3d.spans import Reading, Span
from tt3d.trajectory.rallies import find_rallies
from tt3d.video.decoding import Video


def analyse_span(
    path: Path,
    span: Span,
    options: Options,
    clip_dir: Path | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Shot | FoundRally | Notice]:
    """The shots of a span and, in order, the rallies that begin in it, wherever they end."""
    video, sport = Video(path), get_sport(options.sport)
    reporter, finisher = Reporter(span, sport, progress), Finisher(video, options, clip_dir)
    readings = [Reading.of(span, video.duration_s)]
    while readings:
        reading = readings.pop()
        frames = reporter.finding_table(video.frames(reading.from_s, reading.until_s))
        shots = find_shots(frames, sport, options.marked, video.frame_at)
        yield from shots
        for shot in filter(reading.needs, shots):
            if shot.cameras is None:
                continue
            frames = reporter.following_ball(video.frames(shot.start_s, shot.end_s))
            track = track_ball(frames, shot.cameras, sport)
            rallies = find_rallies(track, shot.cameras, sport, options.method)
            for rally in filter(reading.owns, rallies):
                if shot is shots[-1] and reading.may_cut_short(rally):
                    readings.append(reading.extended(rally))
                    break
                frames = reporter.finishing_rally(video.frames(rally.start_s, rally.end_s))
                yield from finisher.finish(judge(rally, sport), frames)
    yield from map(Notice, video.warnings)
