"""What a job asks of whoever analyses its spans, on this machine or on a cluster."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeAlias

from tt3d.domain.errors import TT3DError
from tt3d.domain.options import Options
from tt3d.pipeline.events import Finding, Progress
from tt3d.pipeline.spans import Span

PIPELINE = "tt3d.pipeline.stages:analyse_span"

Event: TypeAlias = Progress | Finding
Listener: TypeAlias = Callable[[Event | None], None]
"""Gets None about once a second, as a chance to stop the work by raising."""
Analyse: TypeAlias = Callable[..., Iterator[Finding]]


class SpanError(TT3DError):
    """One span failed or its process died, which says nothing of the other spans."""


class Stopped(BaseException):
    """The job was cancelled or deleted. Not an Exception, so that no stage swallows it."""


@dataclass(frozen=True)
class SpanTask:
    """The arguments of one call."""

    path: Path
    span: Span
    options: Options
    clip_dir: Path
    analyse: str = PIPELINE
    """By name, so that only the process that calls it has to import it."""


class Executor(Protocol):
    """Analyses spans, several at a time."""

    @property
    def size(self) -> int:
        """How many spans keep it busy."""

    def prepare(self, analyse: str) -> None:
        """Spans for this function are about to come."""

    def run(self, task: SpanTask, listener: Listener) -> None:
        """Waits for a free worker, then for the span's end."""

    def close(self) -> None:
        """Frees its processes or its connection."""
