"""Finds the gaps of one span."""

from collections.abc import Callable, Sequence

from tt3d.domain.camera import CameraTrack, Shot
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.diagnosis.gaps import Gap


def gaps_without_table(
    shots: Sequence[Shot], frame_at: Callable[[float], Frame], sport: Sport
) -> list[Gap]:
    """One gap over all the shots if none has a camera."""
    if not shots or any(shot.cameras is not None for shot in shots):
        return []
    return [Gap(shots[0].start_s, shots[-1].end_s, "no_table")]


def gaps_in_track(
    track: BallTrack, cameras: CameraTrack, rallies: Sequence[Rally], sport: Sport
) -> list[Gap]:
    """The stretches of a track round the rallies that were found in it."""
    if rallies or track.seen.any():
        return []
    return [Gap(float(track.t_s[0]), float(track.t_s[-1]), "no_ball")]
