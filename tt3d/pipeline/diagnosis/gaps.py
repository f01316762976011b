"""A stretch of video that gave no rally, and what was observed in it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Cause: TypeAlias = Literal[
    "no_table",
    "low_camera",
    "unfitted_table",
    "few_frames",
    "small_ball",
    "faint_ball",
    "no_flight",
    "no_ball",
]


@dataclass(frozen=True)
class Gap:
    """Gaps may overlap each other and the rallies, since neighbouring spans read a margin twice."""

    start_s: float
    end_s: float
    cause: Cause
    play_s: float = 0.0
    """For how long a ball was seen to move over the table."""
    measured: float | None = None
    """The figure behind the cause: frames a second, the ball's width in pixels, or the share of
    the frames in which it was seen."""
