"""Reads the score graphic through a stretch of video."""

from tt3d.domain.frame import Frame
from tt3d.domain.scoreboard import BoardReading

LOOK_EVERY_S = 0.5
"""A board shows a score for several seconds, and its changes need no finer timing."""


class BoardReader:
    """One for each span. `add` is cheap and needs no network; `read` does the rest."""

    def add(self, frame: Frame) -> None:
        """Frames come in order, from any camera. One that comes too soon is not converted."""

    def read(self) -> list[BoardReading]:
        """In order; empty if there is no board. Raises `ModelError` without the weights."""
        return []
