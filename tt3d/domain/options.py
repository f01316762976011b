"""What a user can choose about an analysis."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tt3d.domain.camera import MarkedCorners
from tt3d.domain.sport import TABLE_TENNIS

Method: TypeAlias = Literal["rally", "paper"]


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
