"""What a job asks of whoever analyses its spans, on this machine or on a cluster."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Protocol, TypeAlias

from tt3d.domain.errors import TT3DError
from tt3d.domain.options import Options
from tt3d.pipeline.events import Finding, Progress
from tt3d.pipeline.spans import Span
from tt3d.pipeline.survey import NO_SURVEY, Survey

PIPELINE = "tt3d.pipeline.stages"

Event: TypeAlias = Progress | Finding | Survey
Listener: TypeAlias = Callable[[Event | None], None]
"""Gets None about once a second, as a chance to stop the work by raising."""


class SpanError(TT3DError):
    """One span failed or its process died, which says nothing of the other spans."""


class Stopped(BaseException):
    """The job was cancelled or deleted. Not an Exception, so that no stage swallows it."""


@dataclass(frozen=True)
class Task:
    """One call of the stages: for a span, or with no span for the survey of the whole video."""

    path: Path
    options: Options
    clip_dir: Path
    stages: str = PIPELINE
    """The module's name, so that only the process that calls it has to import it."""
    span: Span | None = None
    survey: Survey = NO_SURVEY

    def run(self, progress: Callable[[Progress], None]) -> Iterable[Finding | Survey]:
        """Does the work in this process."""
        stages = import_module(self.stages)
        if self.span is None:
            return [stages.survey_video(self.path, self.options)]
        arguments = self.path, self.span, self.options, self.clip_dir, progress, self.survey
        return stages.analyse_span(*arguments)


class Executor(Protocol):
    """Analyses spans, several at a time."""

    @property
    def size(self) -> int:
        """How many spans keep it busy."""

    def prepare(self, stages: str) -> None:
        """Tasks for this module are about to come."""

    def run(self, task: Task, listener: Listener) -> None:
        """Waits for a free worker, then for the span's end."""

    def close(self) -> None:
        """Frees its processes or its connection."""
