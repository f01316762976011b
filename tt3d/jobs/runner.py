"""Takes one job from the queue to its end: fetch, open, plan, analyse, finish."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tt3d.domain.errors import LibraryError, SourceError, TT3DError, VideoError
from tt3d.domain.sport import get_sport
from tt3d.jobs.progress import Meter
from tt3d.jobs.span_work import SpanWork
from tt3d.jobs.tasks import PIPELINE, Executor, SpanTask, Stopped
from tt3d.jobs.writer import JobWriter
from tt3d.library.claims import Claim, Status
from tt3d.library.database import Row
from tt3d.library.folders import DiskFullError, replacing, storage_error
from tt3d.library.footage import write_thumbnail
from tt3d.library.library import Library
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.pipeline.events import no_table_error
from tt3d.pipeline.spans import plan_spans
from tt3d.sources.limits import Limits

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    """What belongs to the process that runs a job, and not to the job."""

    allow_private: bool = False
    cookies: Path | None = None
    limits: Limits = field(default_factory=Limits.from_environment)
    analyse: str = PIPELINE


class Runner:
    """One serves any number of threads."""

    def __init__(self, library: Library, executor: Executor, settings: Settings) -> None:
        self._library = library
        self._store = library.store
        self._executor = executor
        self._settings = settings

    def run(self, claim: Claim) -> None:
        """Runs the claimed match's job and releases the claim. The outcome is the job's state.

        Raises only if the library cannot take even the news of a failure.
        """
        try:
            with suppress(Stopped, NotFoundError):
                record = self._library.matches.get(claim.match_id)
                writer = JobWriter(self._store, record.id, record.job.id)
                if error := self._attempt(record, writer, claim):
                    _record_failure(writer, error)
            self._store.sweep()
        finally:
            claim.release()

    def _attempt(self, record: MatchRecord, writer: JobWriter, claim: Claim) -> TT3DError | None:
        try:
            writer.begin()
            self._analyse(record, writer, claim)
        except TT3DError as error:
            return error
        except OSError as error:
            return storage_error(error)
        except Exception as error:
            _log.exception("The job of match %s failed", record.id)
            return LibraryError(f"TT3D met an error of its own ({type(error).__name__}).")
        return None

    def _analyse(self, record: MatchRecord, writer: JobWriter, claim: Claim) -> None:
        from tt3d.video.decoding import Video

        entry = self._store.video(self._store.match(record.id)["video_id"])
        path, title = self._obtain(entry, claim)
        claim.report(Status("Opening the video", record.job.progress))
        video = Video(path)
        self._settings.limits.check(video)
        planned = plan_spans(video.duration_s, record.options)
        writer.keep_video(entry["id"], path, title, video.duration_s)
        spans = writer.plan(planned)

        thumbnail = self._store.folders.thumbnail(record.id)
        if not thumbnail.exists():
            with suppress(VideoError):
                write_thumbnail(path, (planned[0].start_s + planned[0].end_s) / 2, thumbnail)
        task = SpanTask(path, planned[0], record.options, claim.scratch, self._settings.analyse)
        SpanWork(writer, claim, self._executor, task, thumbnail).run(spans)
        if not writer.count("rallies") and not writer.count("shots", "camera IS NOT NULL"):
            raise no_table_error(get_sport(record.sport))
        writer.finish()

    def _obtain(self, entry: Row, claim: Claim) -> tuple[Path, str]:
        """The video's file and title."""
        folder = self._store.folders.video(entry["id"])
        if entry["kind"] == "file":
            return _unchanged_file(entry), entry["title"]
        if path := self._store.video_path(entry):
            return path, entry["title"]
        if entry["kind"] == "url":
            return self._download(entry, folder, claim)
        if entry["kind"] == "demo":
            claim.report(Status("Rendering the simulated match"))
            return _render_demo(folder / "demo.mp4"), entry["title"]
        raise SourceError("The video of this match is no longer there. Add it again.")

    def _download(self, entry: Row, folder: Path, claim: Claim) -> tuple[Path, str]:
        from tt3d.sources.source import fetch, parse_url

        whole = {"start_s": 0.0, "end_s": 1.0, "resume_s": 0.0}
        meter = Meter([whole], claim.report)

        def report(share: float) -> None:
            if claim.is_asked_to_stop:
                raise Stopped
            meter.advance(whole, share, "Downloading")

        report(0.0)
        folder.mkdir(parents=True, exist_ok=True)
        # Two stretches of one video are two jobs, and share the download.
        with claim.waiting_for(entry["id"], lambda: report(0.0)):
            fetched = fetch(
                parse_url(entry["location"]),
                folder,
                allow_private=self._settings.allow_private,
                limits=self._settings.limits,
                cookies=self._settings.cookies,
                progress=report,
            )
        return fetched.path, fetched.title


def _unchanged_file(entry: Row) -> Path:
    from tt3d.sources.source import parse_source

    path = Path(entry["location"])
    if not path.is_file() or parse_source(str(path)).key != entry["key"]:
        raise SourceError(f"{path.name} has been moved or changed. Add it again.")
    return path


def _render_demo(path: Path) -> Path:
    from tt3d.simulation.demo import write_demo

    if not path.exists():
        with replacing(path) as draft:
            write_demo(draft)
    return path


def _record_failure(writer: JobWriter, error: TT3DError) -> None:
    try:
        writer.fail(error)
    except DiskFullError:
        writer.fail(error)  # The first try gave up the ballast.
