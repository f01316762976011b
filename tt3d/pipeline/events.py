"""What an analysis reports as it goes. Every value can be sent between processes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.errors import NoTableError
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.pipeline.spans import Span

ANALYSIS_VERSION = 1
"""Rises when models or methods change, so that the library can mark older results."""
REPORT_EVERY_S = 1.0
"""Of the video."""
TABLE_PASS_SHARE = 0.25
BALL_PASS_SHARE = 0.6
"""About how much of a span's work is done after the first pass, and after the second."""


@dataclass(frozen=True)
class Progress:
    """What is being done, in a user's words, and the share of the span that is finished."""

    stage: str
    share: float


@dataclass(frozen=True)
class FoundRally:
    """A finished rally and its playback clip."""

    rally: Rally
    clip: Path | None


@dataclass(frozen=True)
class Notice:
    """Something that the user should know about the result."""

    message: str


def no_table_error(sport: Sport) -> NoTableError:
    """For a video in which no shot has a camera."""
    noun = sport.court.noun
    return NoTableError(
        f"No {noun} was found in this video. The whole {noun} has to be in the picture. "
        "If it is, mark its corners in the app and analyse again."
    )


class Reporter:
    """Turns the frames that pass by into a share of the span that never goes back."""

    def __init__(
        self, span: Span, sport: Sport, listener: Callable[[Progress], None] | None
    ) -> None:
        self._span, self._noun, self._listener = span, sport.court.noun, listener
        self._share = 0.0

    def finding_table(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, reported as the first pass."""
        return self._watch(frames, f"Finding the {self._noun}", (0.0, TABLE_PASS_SHARE))

    def following_ball(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, reported as the second pass."""
        return self._watch(frames, "Following the ball", (TABLE_PASS_SHARE, BALL_PASS_SHARE))

    def finishing_rally(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The same frames, reported as the last pass."""
        return self._watch(frames, "Rebuilding a rally", (TABLE_PASS_SHARE, 1.0))

    def _watch(
        self, frames: Iterable[Frame], stage: str, shares: tuple[float, float]
    ) -> Iterator[Frame]:
        """A pass over the whole span runs from one of `shares` to the other."""
        reported_s = -REPORT_EVERY_S
        length_s = max(self._span.end_s - self._span.start_s, REPORT_EVERY_S)
        for frame in frames:
            if self._listener and frame.t_s - reported_s >= REPORT_EVERY_S:
                reported_s = frame.t_s
                along = min((frame.t_s - self._span.start_s) / length_s, 1.0)
                self._share = max(self._share, shares[0] + along * (shares[1] - shares[0]))
                self._listener(Progress(stage, self._share))
            yield frame
