"""Takes one job from the queue to its end: fetch, open, analyse, finish."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tt3d.domain.errors import LibraryError, SourceError, TT3DError
from tt3d.installation import staying_awake
from tt3d.jobs.fetching import obtain
from tt3d.jobs.span_work import SpanWork
from tt3d.jobs.tasks import PIPELINE, Executor, Stopped, Task
from tt3d.jobs.writer import JobWriter
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.library.storage.folders import DiskFullError, storage_error
from tt3d.library.storage.store import video_of
from tt3d.pipeline.driver import drive
from tt3d.sources.limits import Limits
from tt3d.video.decoding import Video

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    """What belongs to the process that runs a job, and not to the job."""

    allow_private: bool = False
    cookies: Path | None = None
    limits: Limits = field(default_factory=Limits.from_environment)
    analyse: str = PIPELINE
    is_personal: bool = False
    """Nobody else can reach the server, so links may use the machine's proxy or VPN."""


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
            with suppress(Stopped, NotFoundError), staying_awake():
                record = self._library.matches.get(claim.match_id)
                writer = JobWriter(self._store, record.id, record.job.id)
                if error := self._attempt(record, writer, claim):
                    _record_failure(writer, error)
            self._store.sweep()
        finally:
            claim.release()

    def search(self, claim: Claim) -> None:
        """Searches the claimed match's marked stretches for their 3D, and releases the claim.

        Its job stays done meanwhile, so the match can be used as ever. A stretch whose search
        fails stays as it is, and is not tried again before the next analysis.
        """
        try:
            with suppress(Stopped, NotFoundError), staying_awake():
                record = self._library.matches.get(claim.match_id)
                writer = JobWriter(self._store, claim.match_id, record.job.id, "done")
                try:
                    self._search(record, writer, claim)
                except Exception as error:
                    _log.warning("The search in match %s failed: %s", record.id, error)
                    for stretch_s in self._marked(claim):
                        writer.keep_search(*stretch_s, None)
        finally:
            claim.release()

    def _marked(self, claim: Claim) -> list[tuple[float, float]]:
        return self._library.jobs.marked_stretches().get(claim.match_id, [])

    def _search(self, record: MatchRecord, writer: JobWriter, claim: Claim) -> None:
        if (path := video_of(self._store, record.id)) is None:
            raise SourceError("Its video is no longer there.")
        task = Task(path, record.options, claim.scratch, self._settings.analyse)
        work = SpanWork(writer, claim, self._executor, task, thumbnail=None)
        work.search_marked(self._marked(claim), record.correction)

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
        settings = self._settings
        self._executor.prepare(settings.analyse)
        fetched = obtain(
            self._store,
            record,
            claim,
            allow_private=settings.allow_private,
            is_personal=settings.is_personal,
            limits=settings.limits,
            cookies=settings.cookies,
        )
        path = fetched.path
        claim.report(Status("Opening the video", record.job.progress))
        video = Video(path)
        self._settings.limits.check(video)
        writer.keep_video(fetched, video.duration_s)
        for warning in fetched.warnings:
            writer.add_notice(warning)
        task = Task(path, record.options, claim.scratch, settings.analyse)
        thumbnail = self._store.folders.thumbnail(record.id)
        drive(SpanWork(writer, claim, self._executor, task, thumbnail), video, record.options)
        writer.finish()


def _record_failure(writer: JobWriter, error: TT3DError) -> None:
    try:
        writer.fail(error)
    except DiskFullError:
        writer.fail(error)  # The first try gave up the ballast.
