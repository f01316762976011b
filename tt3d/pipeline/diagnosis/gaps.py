"""A stretch of video that gave no rally, and what was observed in it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Cause: TypeAlias = Literal[
    "no_table",
    "too_little_table",
    "unclear_table",
    "low_camera",
    "few_frames",
    "small_ball",
    "no_ball",
    "end_cut_off",
    "faint_ball",
    "no_flight",
]


@dataclass(frozen=True)
class Gap:
    """Gaps may overlap each other and the rallies, since neighbouring spans read a margin twice."""

    start_s: float
    end_s: float
    cause: Cause
    play_s: float = 0.0
    """For how long a ball was seen in flight."""
    measured: float | None = None
    """The figure behind the cause: frames a second, the ball's width in pixels, or the share of
    the frames in which it was seen."""
    crossings: int = 0
    """How often the ball went from one half of the court to the other."""

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s
