"""What a user can choose about an analysis."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.sport import TABLE_TENNIS

Method: TypeAlias = Literal["rally", "paper"]

TIME_SCALES = (0.5, 10.0)
"""From twice as fast as life to ten times slower."""


@dataclass(frozen=True)
class Options:
    """Plain values only, so that they can be stored with a job and sent to a worker."""

    sport: str = TABLE_TENNIS.name
    method: Method = "rally"
    start_s: float = 0.0
    end_s: float | None = None
    players: bool = True
    pose_model: str | None = None
    """The path of an RTMPose model in ONNX that gives the 2D joints."""
    marked: tuple[MarkedCorners, ...] = ()
    time_scale: float | None = None
    """Seconds of the file for a real second, where the user knows it. None has it fitted."""

    def __post_init__(self) -> None:
        if not _is_number(self.start_s):
            raise InputError("The start has to be a time in the video, in seconds.")
        if self.end_s is not None and not _is_number(self.end_s):
            raise InputError("The end has to be a time after the start, in seconds.")
        scale, (least, most) = self.time_scale, TIME_SCALES
        if scale is not None and not (_is_number(scale) and least <= scale <= most):
            raise InputError(f"The time scale has to be a number from {least:g} to {most:g}.")


def _is_number(value: float) -> bool:
    try:
        return not math.isnan(value)
    except (TypeError, OverflowError):
        return False
