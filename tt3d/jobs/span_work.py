"""Sees a job's spans through, lowest first, and confines a failure to a few seconds of video."""

import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tt3d.domain.camera import Shot
from tt3d.domain.errors import VideoError
from tt3d.jobs.progress import Meter
from tt3d.jobs.tasks import Event, Executor, SpanError, SpanTask, Stopped
from tt3d.jobs.writer import JobWriter
from tt3d.library.claims import Claim
from tt3d.library.database import Row
from tt3d.library.footage import write_thumbnail
from tt3d.pipeline.events import FoundRally, Notice, Progress
from tt3d.pipeline.spans import Span

PIECE_S = 10.0
"""After a failure the rest of the span goes in pieces this long, which is about one point."""
TRIES = 3
"""For each piece. Its process may have been killed through no fault of the video's."""
HOPELESS_PIECES = 6
"""If this many are given up before any succeeds, the fault is not in one place."""


@dataclass
class _Place:
    """How far one span has come."""

    span: Row
    reached_s: float
    shots: list[Shot] = field(default_factory=list)
    """Saved with the next step, so that a repeated stretch does not repeat them."""


class SpanWork:
    """One run of a job's open spans."""

    def __init__(
        self, writer: JobWriter, claim: Claim, executor: Executor, task: SpanTask, thumbnail: Path
    ) -> None:
        self._writer = writer
        self._claim = claim
        self._executor = executor
        self._task = task
        self._thumbnail: Path | None = thumbnail
        self._halt = threading.Event()
        self._given_up: list[SpanError] = []

    def run(self, spans: list[Row]) -> None:
        meter = Meter(spans, self._claim.report)
        with ThreadPoolExecutor(self._executor.size) as threads:
            places = (_Place(span, span["resume_s"]) for span in spans if not span["is_done"])
            futures = [threads.submit(self._see_through, place, meter) for place in places]
            try:
                ended, _ = wait(futures, return_when=FIRST_EXCEPTION)
            finally:
                self._halt.set()
        for future in ended:
            future.result()
        self._check_hope(1)

    def _see_through(self, place: _Place, meter: Meter) -> None:
        end_s, step_s, tries = place.span["end_s"], float("inf"), 0
        while True:
            piece = Span(place.reached_s, min(place.reached_s + step_s, end_s))
            try:
                listener = partial(self._hear, place, piece, meter)
                self._executor.run(replace(self._task, span=piece), listener)
            except SpanError as error:
                place.shots.clear()
                is_stuck = place.reached_s == piece.start_s and step_s == PIECE_S
                step_s, tries = PIECE_S, tries + 1 if is_stuck else 0
                if tries < TRIES and place.reached_s < end_s:
                    continue
                if is_stuck:
                    self._give_up(piece, error)
            tries, place.reached_s = 0, max(place.reached_s, piece.end_s)
            self._writer.advance(place.span, place.reached_s, place.shots)
            place.shots.clear()
            meter.advance(place.span, min(place.reached_s, end_s), "Looking for rallies")
            if place.reached_s >= end_s:
                return

    def _hear(self, place: _Place, piece: Span, meter: Meter, event: Event | None) -> None:
        if self._halt.is_set() or self._claim.is_asked_to_stop:
            raise Stopped
        match event:
            case Progress(stage, share):
                reached_s = piece.start_s + share * (piece.end_s - piece.start_s)
                meter.advance(place.span, reached_s, stage)
            case Shot():
                place.shots.append(event)
            case Notice(message):
                self._writer.add_notice(message)
            case FoundRally(rally):
                self._picture(rally.strokes[0].hit_s)
                self._writer.add_rally(place.span, event, place.shots)
                place.shots.clear()
                place.reached_s = rally.end_s

    def _picture(self, t_s: float) -> None:
        """The first rally makes a better thumbnail than a frame picked blindly."""
        path, self._thumbnail = self._thumbnail, None
        if path:
            with suppress(VideoError):
                write_thumbnail(self._task.path, t_s, path)

    def _give_up(self, piece: Span, error: SpanError) -> None:
        self._given_up.append(error)
        self._check_hope(HOPELESS_PIECES)
        stretch = f"{_clock(piece.start_s)} to {_clock(piece.end_s)}"
        self._writer.add_notice(f"The video from {stretch} was skipped. {error}")

    def _check_hope(self, failures: int) -> None:
        has_failed = len(self._given_up) >= failures
        if has_failed and not self._writer.count("shots") and not self._writer.count("rallies"):
            raise SpanError(f"No part of the video could be analysed. {self._given_up[0]}")


def _clock(t_s: float) -> str:
    return f"{int(t_s) // 60}:{int(t_s) % 60:02d}"
