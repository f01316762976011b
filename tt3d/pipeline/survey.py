"""One camera for a whole still or video."""

from pathlib import Path

from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Sport
from tt3d.pipeline.diagnosis.explanation import no_table_error
from tt3d.pipeline.diagnosis.observing import gaps_without_table
from tt3d.video.decoding import Video

STRETCH_S = 60.0
"""Long enough to hold a match's main camera, which is the one on air the longest."""


def calibrate(path: Path, sport: Sport) -> Camera:
    """The camera in the middle of the longest shot of the first stretch that shows the table.

    It is given for the picture as a player displays it.
    """
    video = Video(path)
    start_s = video.start_s
    while start_s <= video.duration_s:
        shots = find_shots(video.frames(start_s, start_s + STRETCH_S), sport)
        tracks = [shot.cameras for shot in shots if shot.cameras is not None]
        if tracks:
            longest = max(tracks, key=len)
            return longest[len(longest) // 2].resized(video.display_width, video.display_height)
        start_s += STRETCH_S
    raise no_table_error(sport, gaps_without_table(shots, video, sport))
