"""What holds for a whole video's picture: which way up it is, and a still camera's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.shots import find_shots
from tt3d.calibration.still import FIXED_SHARE, StillView, find_scenes, view_of
from tt3d.domain.camera import NO_CORRECTION, Camera, PictureCorrection
from tt3d.domain.frame import Frame
from tt3d.domain.options import Options
from tt3d.domain.sport import Sport, get_sport
from tt3d.pipeline.diagnosis.explanation import no_table_error
from tt3d.pipeline.diagnosis.observing import gaps_without_table
from tt3d.video.decoding import Video

SAMPLES = 13
"""Enough for a median without the players, and for a framing that fills a quarter of the video."""
STRETCH_S = 60.0
"""Long enough to hold a match's main camera, which is the one on air the longest."""


@dataclass(frozen=True, eq=False)
class Survey:
    """What every span of a video is told. The same video and options always give the same one."""

    correction: PictureCorrection = NO_CORRECTION
    views: tuple[StillView, ...] = ()
    """The framings that last, the commonest first, in the corrected picture."""
    warnings: tuple[str, ...] = ()

    @property
    def has_one_still_camera(self) -> bool:
        """Whether nearly all of the video shows the table in one framing."""
        return bool(self.views) and self.views[0].share >= FIXED_SHARE


NO_SURVEY = Survey()
"""With it, each span finds the table by itself."""


def survey(video: Video, options: Options) -> Survey:
    """Look at a few frames from all through the stretch to analyse.

    `video` has no correction yet. One without a table, or from a moving camera, gives no views.
    """
    calibrator = Calibrator.of(get_sport(options.sport))
    frames = video.samples(SAMPLES, options.start_s, options.end_s)
    return Survey(NO_CORRECTION, _views(video, frames, options, calibrator))


def _views(
    video: Video, frames: Sequence[Frame], options: Options, calibrator: Calibrator
) -> tuple[StillView, ...]:
    marked = [(video.frame_at(marks.t_s), marks) for marks in options.marked]
    views = (view_of(scene, calibrator, marked) for scene in find_scenes(frames))
    return tuple(view for view in views if view)


def calibrate(path: Path, sport: Sport) -> Camera:
    """The camera in the middle of the longest shot of the first stretch that shows the table.

    It is given for the picture as a player displays it.
    """
    video = Video(path)
    views = survey(video, Options(sport.name)).views
    start_s = video.start_s
    while start_s <= video.duration_s:
        shots = find_shots(video.frames(start_s, start_s + STRETCH_S), sport, still=views)
        tracks = [shot.cameras for shot in shots if shot.cameras is not None]
        if tracks:
            longest = max(tracks, key=len)
            return longest[len(longest) // 2].resized(video.display_width, video.display_height)
        start_s += STRETCH_S
    raise no_table_error(sport, gaps_without_table(shots, video, sport))
