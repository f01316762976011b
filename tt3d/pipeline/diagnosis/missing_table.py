"""Why no table was found, from a closer look at a few seconds."""

from tt3d.domain.camera import Shot
from tt3d.domain.sport import Sport
from tt3d.pipeline.diagnosis.gaps import Cause
from tt3d.video.decoding import Video


def why_no_table(shot: Shot, video: Video, sport: Sport) -> Cause:
    """For a shot without a camera."""
    return "no_table"
