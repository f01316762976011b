"""The steps of a whole analysis, which are the same for `tt3d.analyse` and for the library's jobs.

The two differ only in their `Backend`: where the spans run, and where the findings are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.rally import Match, Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import get_sport
from tt3d.match.assembly import assemble, assemble_match
from tt3d.pipeline.diagnosis.explanation import explain, no_table_error
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.events import FoundRally, Notice
from tt3d.pipeline.joining import merge
from tt3d.pipeline.spans import Span, at_video_scale, plan_spans, worth_searching
from tt3d.pipeline.survey import NO_SURVEY, Survey
from tt3d.trajectory.time_scale.pooling import (
    VideoScale,
    pool_time_scale,
    squeeze_warning,
    weigh_stretch,
)
from tt3d.video.decoding import Video


@dataclass
class Findings:
    """What the spans have found so far. The rallies are in order, and need not have frames."""

    rallies: list[Rally] = field(default_factory=list)
    readings: list[BoardReading] = field(default_factory=list)
    tables_s: list[tuple[float, float]] = field(default_factory=list)
    """From and until when each shot shows the table."""
    gaps: list[Gap] = field(default_factory=list)


class Backend(Protocol):
    """Runs the spans of one video, and keeps what they find."""

    @property
    def size(self) -> int:
        """How many spans it runs at a time."""

    def survey(self) -> Survey:
        """Finds what holds for the whole video, and gives it to every span from then on."""

    def analyse(self, spans: Sequence[Span]) -> None:
        """Runs the spans that cover the video, or what an earlier run left of them."""

    def analyse_again(self, spans: Sequence[Span]) -> None:
        """Runs spans over stretches that were analysed before, and keeps only their rallies."""

    def findings(self) -> Findings:
        """Returns all that it has kept."""

    def add_notice(self, notice: Notice) -> None:
        """Keeps a warning for the user, once."""


def drive(backend: Backend, video: Video, options: Options) -> None:
    """Analyses the video, and leaves the findings and the warnings with the backend.

    Raises `NoTableError` if no part of the video shows a table.
    """
    sport = get_sport(options.sport)
    spans = plan_spans(video.duration_s, options, backend.size, video.start_s)
    survey = backend.survey()
    backend.analyse(spans)
    found = backend.findings()
    if not (found.tables_s or found.rallies):
        raise no_table_error(sport, found.gaps)

    pooled = VideoScale() if options.time_scale else pool_time_scale(found.rallies)
    # Only then, since the frame rate takes seconds of decoding to measure.
    if pooled.scale != 1:
        pooled = weigh_stretch(pooled, survey.possible_stretches, bool(survey.stretch), video.fps)
    if pooled.warning:
        backend.add_notice(Notice(pooled.warning, "speed"))
    may_be_squeezed = video.width > video.height and min(survey.possible_stretches, default=1) < 1
    is_explained = pooled != VideoScale() or survey.stretch
    if may_be_squeezed and not is_explained and (warning := squeeze_warning(found.rallies)):
        backend.add_notice(Notice(warning))
    if pooled.scale != 1:
        backend.analyse_again(at_video_scale(found.rallies, pooled.scale))
        found = backend.findings()

    parts = assemble(found.rallies, found.readings, sport)
    missed_s = [stretch for part in parts for stretch in part.unfound_s]
    if spans := worth_searching(missed_s, found.tables_s):
        backend.analyse_again([replace(span, video_scale=pooled.scale) for span in spans])
        found = backend.findings()

    rallies_s = [(rally.start_s, rally.end_s) for rally in found.rallies]
    for notice in explain(found.gaps, rallies_s, sport):
        backend.add_notice(notice)


class InProcess:
    """A backend that runs one span after another in this process, and stores nothing."""

    size = 1

    def __init__(self, path: Path, options: Options) -> None:
        self.warnings: list[str] = []
        self._path, self._options = path, options
        self._found, self._survey = Findings(), NO_SURVEY

    def survey(self) -> Survey:
        # Here, so that a job's own process does not load the solver and the networks.
        from tt3d.pipeline.stages import survey_video

        self._survey = survey_video(self._path, self._options)
        self.warnings += self._survey.warnings
        return self._survey

    def analyse(self, spans: Sequence[Span]) -> None:
        from tt3d.pipeline.stages import analyse_span

        for span in spans:
            for finding in analyse_span(self._path, span, self._options, survey=self._survey):
                match finding:
                    case FoundRally():
                        self._add_rally(finding, span)
                    case _ if span.is_repeat:
                        pass
                    case Shot() if finding.cameras is not None:
                        self._found.tables_s.append((finding.start_s, finding.end_s))
                    case Gap():
                        self._found.gaps.append(finding)
                    case BoardReading():
                        self._found.readings.append(finding)
                    case Notice():
                        self.add_notice(finding)

    analyse_again = analyse

    def findings(self) -> Findings:
        return self._found

    def add_notice(self, notice: Notice) -> None:
        if notice.message not in self.warnings:
            self.warnings.append(notice.message)

    def _add_rally(self, found: FoundRally, span: Span) -> None:
        rallies, sport = self._found.rallies, get_sport(self._options.sport)
        whole, replaced = merge(found, span, rallies, sport)
        if whole:
            kept = [rally for rally in rallies if rally not in replaced]
            self._found.rallies = sorted([*kept, whole.rally], key=lambda rally: rally.start_s)


def analyse_video(video: Video, options: Options, empty: Match) -> Match:
    """Returns the match with its rallies and its further warnings, analysed in this process."""
    backend = InProcess(video.path, options)
    drive(backend, video, options)
    found, warnings = backend.findings(), (*empty.warnings, *backend.warnings)
    unscored = replace(empty, rallies=tuple(found.rallies), warnings=warnings)
    return assemble_match(unscored, found.readings)
