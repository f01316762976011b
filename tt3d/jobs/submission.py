"""A job that its submitter waits for, and runs unless another process has it."""

import threading

from tt3d.domain.errors import TT3DError
from tt3d.domain.options import Options
from tt3d.jobs.runner import Runner
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.records import Job
from tt3d.library.storage.folders import size_bytes
from tt3d.sources.source import Source

FOLLOW_S = 1.0


class Submission:
    """One source of `tt3d analyse`."""

    def __init__(
        self, library: Library, runner: Runner, source: Source, options: Options, is_anew: bool
    ) -> None:
        self.options = options
        self.was_cached = False
        self._library = library
        self._runner = runner
        self._source = source
        self._is_anew = is_anew
        self._claim: Claim | None = None

    def run(self, is_interrupted: threading.Event) -> str:
        """The id of the finished match. Raises the job's error if it did not finish."""
        database, jobs = self._library.store.database, self._library.jobs
        # Submitted and claimed in one go, or the server's worker would take it first.
        with database.reading():
            if is_interrupted.is_set():
                raise TT3DError("The analysis was cancelled.")
            job = self._submit()
            claim = self._claim = Claim(self._library.store.folders, job.match_id)
            is_ours = job.is_active and claim.take()
        while job.is_active:
            if is_ours:
                self._runner.run(claim)
            elif is_interrupted.wait(FOLLOW_S):
                break
            job = jobs.get(job.match_id)
            is_ours = job.is_active and claim.take()
        if job.state == "failed":
            self._forget_if_empty(job)
        if job.state != "done":
            raise TT3DError(job.error or "The analysis was cancelled.")
        return job.match_id

    def status(self) -> Status | None:
        return self._claim.status() if self._claim else None

    def cancel(self) -> None:
        """A job that another process runs is left to it."""
        with self._library.store.database.reading():
            if self._claim and self._claim.is_held:
                self._library.jobs.cancel(self._claim.match_id)

    def _submit(self) -> Job:
        job = self._library.jobs.submit(self._source, self.options)
        if job.state == "done" and self._is_anew:
            job = self._library.jobs.analyse_again(job.match_id)
        self.was_cached = job.state == "done"
        return job

    def _forget_if_empty(self, job: Job) -> None:
        """The user has the message. Only a video that opened, or half a download, stays."""
        store = self._library.store
        video = store.video(store.match(job.match_id)["video_id"])
        is_partial = video["kind"] == "url" and size_bytes(store.folders.video(video["id"]))
        if video["duration_s"] is None and not is_partial:
            self._library.matches.delete(job.match_id)
