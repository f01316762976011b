"""The stages in order: video, camera, ball, trajectory, outcome, players."""

from collections.abc import Callable, Iterator
from pathlib import Path

from tt3d.ball.crossing import Filmed, join_across_cuts
from tt3d.ball.tracking import track_ball
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import CameraTrack, Shot
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.match.outcomes import judge
from tt3d.pipeline.events import FoundRally, Notice, Progress, Reporter
from tt3d.pipeline.finishing import Finisher
from tt3d.pipeline.spans import Reading, Span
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

    def follow(cameras: CameraTrack) -> Filmed:
        frames = reporter.following_ball(video.frames(cameras.t_s[0], cameras.t_s[-1]))
        return track_ball(frames, cameras, sport), cameras

    readings = [Reading.of(span, video.duration_s)]
    while readings:
        reading = readings.pop()
        frames = reporter.finding_table(video.frames(reading.from_s, reading.until_s))
        shots = find_shots(frames, sport, options.marked, video.frame_at)
        yield from shots
        filmed = (follow(shot.cameras) for shot in shots if shot.cameras is not None)
        for track, cameras in join_across_cuts(filmed):
            for rally in filter(reading.owns, find_rallies(track, cameras, sport, options.method)):
                if reading.may_cut_short(rally):
                    readings.append(reading.extended(rally))
                    break
                frames = reporter.finishing_rally(video.frames(rally.start_s, rally.end_s))
                yield from finisher.finish(judge(rally, sport), frames)
    yield from map(Notice, video.warnings)
