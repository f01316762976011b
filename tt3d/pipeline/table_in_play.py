"""Tells which of a still camera's tables the ball bounces on, from a few stretches of the video."""

from collections.abc import Sequence

import numpy as np

from tt3d.ball.tracking import BallTracker
from tt3d.calibration.fit.refinement import Fit
from tt3d.domain.camera import CameraTrack
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.options import Options
from tt3d.domain.sport import get_sport
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.video.decoding import Video

STRETCHES, STRETCH_S = 8, 6.0
"""A point is played about every 14 s, so that a match is very seldom idle in all of these."""
FEWEST_BOUNCES = 4
"""Fewer may be another table's ball, which was taken for this one's."""


def table_in_play(video: Video, options: Options, tables: Sequence[Fit]) -> Fit:
    """Gives the first of the tables, unless no ball bounces on it and one does on another.

    Only as much of the video is read as it takes to tell.
    """
    first, *others = tables
    if not others or _bounces(video, options, first, 1):
        return first
    played_on = (one for one in others if _bounces(video, options, one, FEWEST_BOUNCES))
    return next(played_on, first)


def _bounces(video: Video, options: Options, table: Fit, enough: int) -> bool:
    """Whether the ball bounces on the table so often. The middle of the video is read first."""
    sport, camera, count = get_sport(options.sport), table.view.camera, 0
    start_s = max(options.start_s or 0.0, video.start_s)
    length_s = min(options.end_s or np.inf, video.duration_s) - start_s
    steps = int(np.clip(round(length_s / STRETCH_S), 1, STRETCHES))
    for step in sorted(range(steps), key=lambda step: abs(2 * step + 1 - steps)):
        from_s, tracker = start_s + step * length_s / steps, BallTracker(sport)
        frames = video.frames(from_s, from_s + min(length_s / steps, STRETCH_S))
        seen = (CalibratedFrame(frame, camera, np.eye(3), table.view.panel) for frame in frames)
        for track in filter(None, [*map(tracker.add, seen), tracker.finish()]):
            cameras = CameraTrack.fixed(track.t_s, camera)
            rallies = find_rallies(track, cameras, sport, time_scale=options.time_scale or 1.0)
            count += sum(len(stroke.bounces) for rally in rallies for stroke in rally.strokes)
        if count >= enough:
            return True
    return False
