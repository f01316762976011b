"""Sees a job's spans through, lowest first, and confines a failure to a few seconds of video."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tt3d.domain.camera import PictureCorrection, Shot
from tt3d.domain.errors import VideoError
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.timecode import clock
from tt3d.jobs.progress import Meter
from tt3d.jobs.tasks import Event, Executor, SpanError, Stopped, Task
from tt3d.jobs.writer import JobWriter, Observation
from tt3d.library.queries.pictures import write_thumbnail
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.storage.database import Row
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.driver import Findings
from tt3d.pipeline.events import FoundRally, Notice, Progress
from tt3d.pipeline.spans import Span, worth_searching
from tt3d.pipeline.survey import Survey

PIECE_S = 10.0
"""After a failure the rest of the span goes in pieces this long, which is about one point."""
TRIES = 3
"""For each piece. Its process may have been killed through no fault of the video's."""
HOPELESS_PIECES = 6
"""If this many are given up before any succeeds, the fault is not in one place."""
LAST_STEP_S = 0.01
"""A rally takes a span no closer to its end than this, since the scoreboard is still to come."""


@dataclass
class _Place:
    """How far one span has come."""

    span: Row
    is_first: bool
    shares_end: bool
    """The next span has not begun. One that has may be of a version that joined no rallies."""
    reached_s: float
    board_read_s: float
    """The scoreboard is read at a piece's end, so an interruption loses that of earlier rallies."""
    observed: list[Observation] = field(default_factory=list)
    """Saved with the next step, so that a repeated stretch does not repeat them."""

    def piece(self, longest_s: float) -> Span:
        end_s = min(self.reached_s + longest_s, self.span["end_s"])
        return Span(
            self.reached_s,
            end_s,
            shares_start=not self.is_first or self.reached_s > self.span["start_s"],
            shares_end=self.shares_end or end_s < self.span["end_s"],
            board_from_s=self.board_read_s if self.board_read_s < self.reached_s else None,
        )


class SpanWork:
    """The backend of one run of a job: spans go to an executor, and findings to a writer."""

    def __init__(
        self,
        writer: JobWriter,
        claim: Claim,
        executor: Executor,
        task: Task,
        thumbnail: Path | None,
    ) -> None:
        self._writer = writer
        self._claim = claim
        self._executor = executor
        self._task = task
        self._thumbnail = thumbnail
        self._halt = threading.Event()
        self._given_up: list[SpanError] = []
        self._has_shown_table = self._has_rally = self._has_progressed = False

    @property
    def size(self) -> int:
        return self._executor.size

    def survey(self) -> Survey:
        """Without one, as after a crash, each span still looks for the table by itself."""
        self._claim.report(Status("Looking at the whole video"))
        self._run_survey()
        self._writer.keep_correction(self._task.survey.correction)
        for warning in self._task.survey.warnings:
            self.add_notice(Notice(warning))
        return self._task.survey

    def _run_survey(self) -> None:
        def hear(event: Event | None) -> None:
            self._check_stop()
            if isinstance(event, Survey):
                self._task = replace(self._task, survey=event)

        with suppress(SpanError):
            self._executor.run(self._task, hear)

    def findings(self) -> Findings:
        return self._writer.findings()

    def add_notice(self, notice: Notice) -> None:
        self._writer.add_notice(notice.message, notice.remedy)

    def analyse(self, spans: Sequence[Span]) -> None:
        """A job that had begun before goes on with its own spans."""
        rows = self._writer.plan(spans)
        if self._thumbnail and not self._thumbnail.exists():
            with suppress(VideoError):
                middle_s = (spans[0].start_s + spans[0].end_s) / 2
                write_thumbnail(
                    self._task.path, middle_s, self._thumbnail, self._task.survey.correction
                )
        meter = Meter(rows, self._claim.report)
        self._has_rally = bool(self._writer.count("rallies"))
        self._has_progressed = self._has_rally or self._writer.count("shots") > 1
        is_untouched = [span["resume_s"] == span["start_s"] for span in rows[1:]]
        places = [
            _Place(span, span is rows[0], shares_end, span["resume_s"], span["start_s"])
            for span, shares_end in zip(rows, [*is_untouched, False], strict=True)
            if not span["is_done"]
        ]
        self._side_by_side(partial(self._see_through, place, meter) for place in places)
        self._check_hope(1)

    def analyse_again(self, spans: Sequence[Span]) -> None:
        self._claim.report(Status("Looking at some points again", 1.0))

        def repeat(span: Span) -> None:
            self._repeat(span, lambda found: self._writer.add_rally(found, span))

        self._side_by_side(partial(repeat, span) for span in spans)

    def search_marked(
        self, stretches_s: Sequence[tuple[float, float]], correction: PictureCorrection
    ) -> None:
        """Searches each stretch that the user marked as a point, in a job that is done.

        `correction` is the job's, in which all of its rallies have to be seen.
        """
        tables_s = self.findings().tables_s
        if worth_searching(stretches_s, tables_s):
            self._run_survey()
        if self._task.survey.correction != correction:
            self._task = replace(self._task, survey=Survey(correction))

        def search(stretch_s: tuple[float, float]) -> None:
            found: list[FoundRally] = []
            for span in worth_searching([stretch_s], tables_s):
                self._repeat(replace(span, is_marked=True), found.append)
            # The stretch holds one point, so any shorter play is a ball that was passed back.
            longest = max(found, key=lambda one: len(one.rally.strokes), default=None)
            self._writer.keep_search(*stretch_s, longest)

        self._side_by_side(partial(search, stretch_s) for stretch_s in stretches_s)

    def _side_by_side(self, calls: Iterable[Callable[[], None]]) -> None:
        self._halt.clear()
        with ThreadPoolExecutor(self._executor.size) as threads:
            futures = [threads.submit(call) for call in calls]
            try:
                ended, _ = wait(futures, return_when=FIRST_EXCEPTION)
            finally:
                self._halt.set()
        for future in ended:
            future.result()

    def _see_through(self, place: _Place, meter: Meter) -> None:
        end_s, step_s, tries = place.span["end_s"], float("inf"), 0
        while True:
            piece = replace(place.piece(step_s), wants_draft=not self._has_rally)
            try:
                listener = partial(self._hear, place, piece, meter)
                self._executor.run(replace(self._task, span=piece), listener)
                self._has_progressed = True
            except SpanError as error:
                place.observed.clear()
                is_stuck = place.reached_s == piece.start_s and step_s == PIECE_S
                step_s, tries = PIECE_S, tries + 1 if is_stuck else 0
                if tries < TRIES:
                    continue
                self._give_up(piece, error)
            tries, place.reached_s = 0, max(place.reached_s, piece.end_s)
            place.board_read_s = piece.end_s
            self._writer.advance(place.span, place.reached_s, place.observed)
            place.observed.clear()
            meter.advance(place.span, place.reached_s, "Looking for rallies")
            if place.reached_s >= end_s:
                return

    def _repeat(self, span: Span, keep: Callable[[FoundRally], None]) -> None:
        def hear(event: Event | None) -> None:
            self._check_stop()
            if isinstance(event, FoundRally):
                keep(event)

        # If it fails, the stretch stays as it was.
        with suppress(SpanError):
            self._executor.run(replace(self._task, span=span), hear)

    def _check_stop(self) -> None:
        if self._halt.is_set() or self._claim.is_asked_to_stop:
            raise Stopped

    def _hear(self, place: _Place, piece: Span, meter: Meter, event: Event | None) -> None:
        self._check_stop()
        match event:
            case Progress(stage, share):
                reached_s = piece.start_s + share * (piece.end_s - piece.start_s)
                meter.advance(place.span, reached_s, stage)
            case Notice():
                self.add_notice(event)
            case FoundRally(is_draft=True):
                self._writer.add_rally(event, piece)
            case FoundRally(rally):
                reached_s = min(rally.end_s, place.span["end_s"] - LAST_STEP_S)
                place.reached_s = max(place.reached_s, reached_s)
                step = partial(self._writer.advance, place.span, place.reached_s, place.observed)
                self._writer.add_rally(event, piece, step)
                place.observed.clear()
                self._has_rally = self._has_progressed = True
                self._picture(rally.strokes[0].hit_s)
            case Shot() if event.cameras is not None and not self._has_shown_table:
                self._has_shown_table = True
                self._writer.add_observations([event])
            case Shot() | Gap() | BoardReading():
                place.observed.append(event)

    def _picture(self, t_s: float) -> None:
        """The first rally makes a better thumbnail than a frame picked blindly."""
        path, self._thumbnail = self._thumbnail, None
        if path:
            with suppress(VideoError):
                write_thumbnail(self._task.path, t_s, path, self._task.survey.correction)

    def _give_up(self, piece: Span, error: SpanError) -> None:
        self._given_up.append(error)
        self._check_hope(HOPELESS_PIECES)
        stretch = f"{clock(piece.start_s)} to {clock(piece.end_s)}"
        self._writer.add_notice(f"The video from {stretch} was skipped. {error}", "again")

    def _check_hope(self, failures: int) -> None:
        has_failed = len(self._given_up) >= failures
        if has_failed and not self._has_progressed:
            raise SpanError(f"No part of the video could be analysed. {self._given_up[0]}")
