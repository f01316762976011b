"""What an analysis reports as it goes. Every value can be sent between processes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from tt3d.domain.camera import Shot
from tt3d.domain.errors import Remedy
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.spans import Span

ANALYSIS_VERSION = 4
"""Rises when models or methods change, so that the library can mark older results."""
REPORT_EVERY_S = 1.0
"""Of the video."""
READING_SHARE = 0.65
"""About how much of the work on a stretch of play is done once its frames have been read."""


@dataclass(frozen=True)
class Progress:
    """What is being done, in a user's words, and the share of the span that is finished."""

    stage: str
    share: float


@dataclass(frozen=True)
class FoundRally:
    """A rally and its playback clip."""

    rally: Rally
    clip: Path | None
    is_draft: bool = False
    """It will come again, with its skeletons."""


@dataclass(frozen=True)
class Notice:
    """Something that the user should know about the result, and what in the app can mend it."""

    message: str
    remedy: Remedy | None = None


Finding: TypeAlias = Shot | FoundRally | Gap | BoardReading | Notice


class Reporter:
    """Turns the frames that pass by into a share of the span that never goes back."""

    def __init__(
        self, span: Span, sport: Sport, listener: Callable[[Progress], None] | None
    ) -> None:
        self._span, self._noun, self._listener = span, sport.court.noun, listener
        self._read_s = self._finished_s = self._reported_s = span.start_s - REPORT_EVERY_S

    def read(self, t_s: float, play_since_s: float, has_table: bool) -> None:
        """A frame has been read. Dead time is finished with that."""
        self._read_s = max(self._read_s, t_s)
        self._finished_s = max(self._finished_s, min(t_s, play_since_s))
        self._report(t_s, "Following the ball" if has_table else f"Finding the {self._noun}")

    def finishing(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, reported as those of a rally that is being finished."""
        for frame in frames:
            self._finished_s = max(self._finished_s, frame.t_s)
            self._report(frame.t_s, "Rebuilding a rally")
            yield frame

    def _report(self, t_s: float, stage: str) -> None:
        if self._listener and abs(t_s - self._reported_s) >= REPORT_EVERY_S:
            self._reported_s, span = t_s, self._span
            reached_s = READING_SHARE * self._read_s + (1 - READING_SHARE) * self._finished_s
            share = (reached_s - span.start_s) / max(span.end_s - span.start_s, REPORT_EVERY_S)
            self._listener(Progress(stage, min(max(share, 0.0), 1.0)))
