"""What holds for a whole video's picture: which way up it is, and a still camera's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tt3d.calibration.correction import Stretch, find_stretch, find_turn, turned_camera
from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.fit.refinement import Fit
from tt3d.calibration.shots import find_shots
from tt3d.calibration.still import FIXED_SHARE, Scene, StillView, find_scenes, view_of
from tt3d.domain.arrays import Image
from tt3d.domain.camera import NO_CORRECTION, Camera, PictureCorrection
from tt3d.domain.options import Options
from tt3d.domain.sport import Sport, get_sport
from tt3d.pipeline.diagnosis.explanation import no_table_error
from tt3d.pipeline.diagnosis.observing import gaps_without_table
from tt3d.video.decoding import Video

SAMPLES = 13
"""Enough for a median without the players, and for a framing that fills a quarter of the video."""
MOST_PICTURES = 4
"""To tell the turn and the stretch by. Without a table, each costs four runs of the network."""
READ_S = 60.0
"""Long enough to hold a match's main camera, which is the one on air the longest."""


@dataclass(frozen=True, eq=False)
class Survey:
    """What every span of a video is told. The same video and options always give the same one."""

    correction: PictureCorrection = NO_CORRECTION
    views: tuple[StillView, ...] = ()
    """The framings that last, the commonest first, in the corrected picture."""
    stretch: Stretch | None = None
    """As it was found, whether or not the correction undoes it."""
    shows_table: bool = False
    """Whether a whole table is beyond doubt in some picture."""
    possible_stretches: tuple[float, ...] = ()
    """How many times too wide the corrected picture may still be, for all that its net shows."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know of the picture."""
        said = []
        if turns := self.correction.quarter_turns:
            lying = "upside down" if turns == 2 else "on its side"
            said.append(f"The video was {lying}, and has been turned upright.")
        if self.stretch:
            said.append(describe_stretch(self.stretch, is_undone=self.stretch.is_sure))
        return tuple(said)


NO_SURVEY = Survey()
"""With it, each span finds the table by itself."""


def describe_stretch(stretch: Stretch, is_undone: bool) -> str:
    """A warning that gives what was observed, and what it means for the figures."""
    net, shape = ("low", "wide") if stretch.factor > 1 else ("high", "narrow")
    seen = f"The net looks too {net} for its table, as it does in a picture that is too {shape}."
    if is_undone:
        return f"{seen} The picture's width has been changed to {1 / stretch.factor:.0%}."
    return (
        f"{seen} If the video was stretched between 4:3 and 16:9, its heights and speeds are "
        "wrong: use the camera's own file."
    )


def survey(video: Video, options: Options) -> Survey:
    """Look at a few frames from all through the part to analyse.

    `video` has no correction yet. One without a table, or from a moving camera, gives no views.
    """
    calibrator = Calibrator.of(get_sport(options.sport))
    correction = NO_CORRECTION
    scenes, pictures = _look(video, options)
    if calibrator.markings.court.noun != "table":
        return Survey(views=_views(video, scenes, options, calibrator))
    if turns := find_turn(pictures, calibrator):
        correction = PictureCorrection(turns)
        video = Video(video.path, correction=correction)
        scenes, pictures = _look(video, options)
    # Marks are places in the corrected picture, so the correction must not depend on them.
    views = _views(video, scenes, replace(options, marked=()), calibrator)
    bgr, fit = _clearest(views, pictures, calibrator)
    possible, stretch = find_stretch(bgr, fit.view, calibrator.markings) if fit else ([], None)
    if stretch and stretch.is_sure:
        correction, possible = PictureCorrection(turns, 1 / stretch.factor), []
        video = Video(video.path, correction=correction)
        scenes, _ = _look(video, options)
    if options.marked or correction.widening != 1:
        views = _views(video, scenes, options, calibrator)
    shows_table = bool(fit and fit.is_sure and fit.is_whole)
    return Survey(correction, views, stretch, shows_table, tuple(possible))


def _look(video: Video, options: Options) -> tuple[list[Scene], list[Image]]:
    """The scenes, and a few pictures that are likely to show the table."""
    frames = video.samples(SAMPLES, options.start_s, options.end_s)
    scenes = find_scenes(frames)
    pictures = [scene.median for scene in scenes]
    if not scenes or scenes[0].share < FIXED_SHARE:
        pictures += [frame.bgr for frame in frames[len(frames) // 6 :: len(frames) // 3 + 1]]
    return scenes, pictures[:MOST_PICTURES]


def _views(
    video: Video, scenes: Sequence[Scene], options: Options, calibrator: Calibrator
) -> tuple[StillView, ...]:
    # Here, since a job's own process imports this module and must not load the solver.
    from tt3d.pipeline.table_in_play import table_in_play

    marked = [(video.frame_at(one.t_s), one) for one in options.marked]
    in_play = partial(table_in_play, video, options)
    return tuple(view for scene in scenes if (view := view_of(scene, calibrator, marked, in_play)))


def _clearest(
    views: Sequence[StillView], pictures: Sequence[Image], calibrator: Calibrator
) -> tuple[Image, Fit | None]:
    """The commonest view, or for a moving camera the first picture with a table."""
    if views:
        return views[0].bgr, views[0].fit
    fits = ((bgr, calibrator.find(bgr)) for bgr in pictures)
    return next((found for found in fits if found[1]), (pictures[0], None))


def tables_in(video: Video, t_s: float, options: Options) -> list[Camera]:
    """A camera for each table in the picture at that time, for a user to choose from."""
    frame = video.frame_at(t_s)
    scenes = find_scenes(video.samples(SAMPLES, options.start_s, options.end_s))
    bgr = next((scene.median for scene in scenes if scene.shows(frame.gray)), frame.bgr)
    fits = Calibrator.of(get_sport(options.sport)).find_each(bgr, "every")
    return [fit.view.camera for fit in fits]


def calibrate(path: Path, sport: Sport) -> tuple[Camera, Stretch | None]:
    """The camera in the middle of the longest shot of the first minute that shows the table.

    It is given for the picture as a player displays it, so it lies on its side if that does. A
    camera has square pixels, so a stretched picture gets the nearest one, and its stretch.
    """
    shown = Video(path)
    found = survey(shown, Options(sport.name))
    turns, widening = found.correction.quarter_turns, found.correction.widening
    video = Video(path, correction=PictureCorrection(turns))
    views, start_s = found.views if widening == 1 else (), video.start_s
    while start_s <= video.duration_s:
        shots = find_shots(video.frames(start_s, start_s + READ_S), sport, still=views)
        tracks = [shot.cameras for shot in shots if shot.cameras is not None]
        if tracks:
            longest = max(tracks, key=len)
            camera = turned_camera(longest[len(longest) // 2], -turns)
            return camera.resized(shown.display_width, shown.display_height), found.stretch
        start_s += READ_S
    raise no_table_error(sport, gaps_without_table(shots, video, sport))
