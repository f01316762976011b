"""The server's background process, which works through the queue, and the thread that keeps it."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.errors import LibraryError
from tt3d.jobs.children import Child, messages_from_parent
from tt3d.jobs.local_executor import LocalExecutor
from tt3d.jobs.runner import Runner, Settings
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim, clear_abandoned

JOBS_AT_ONCE = 2
"""One downloads while the other is analysed, and a clip need not wait for a whole match."""
POLL_S = 0.25
RECHECK_S = 10.0
"""The queue is read this often even if unchanged: the command that ran a job may have died."""
IDLE_S = 60.0
"""After this long without work the span processes give their memory back."""
RESTART_S = 1.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WorkerConfig:
    """All that the worker process is told."""

    root: Path
    settings: Settings
    size: int | None = None


@contextmanager
def keeping_worker(config: WorkerConfig) -> Iterator[None]:
    """Runs a worker process for as long as the block lasts, and a new one if it dies."""
    is_over = threading.Event()

    def keep() -> None:
        while not is_over.is_set():
            child = Child("tt3d.jobs.worker", answers=False)
            child.send(config)
            while not is_over.wait(RESTART_S) and child.process.poll() is None:
                pass
            child.kill()

    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        is_over.set()
        keeper.join()


class _Worker:
    def __init__(self, config: WorkerConfig) -> None:
        self._library = Library(config.root)
        self._executor = LocalExecutor(config.size)
        self._runner = Runner(self._library, self._executor, config.settings)
        self._threads = ThreadPoolExecutor(JOBS_AT_ONCE)
        self._running: set[Future[None]] = set()

    def work(self) -> None:
        clear_abandoned(self._library.store.folders)
        seen, checked_at, busy_at = None, 0.0, time.monotonic()
        while True:
            now, signal = time.monotonic(), self._library.store.queue_signal.latest()
            if self._reap() or signal != seen or now > checked_at + RECHECK_S:
                seen, checked_at = signal, now
                self._take_jobs()
            if self._running:
                busy_at = now
            elif now > busy_at + IDLE_S:
                self._executor.close()
            time.sleep(POLL_S)

    def _reap(self) -> bool:
        """Whether a job has made room. One that the library failed waits for the next recheck."""
        ended = {future for future in self._running if future.done()}
        self._running -= ended
        errors = [error for future in ended if (error := future.exception())]
        for error in errors:
            _log.error("%s", error)
        return len(ended) > len(errors)

    def _take_jobs(self) -> None:
        try:
            jobs, runner = self._library.jobs, self._runner
            analyses = [(match_id, runner.run) for match_id in jobs.waiting()]
            searches = [(match_id, runner.search) for match_id in jobs.marked_stretches()]
            # Somebody is waiting at the page for a search, which takes seconds.
            for match_id, work in searches + analyses:
                claim = Claim(self._library.store.folders, match_id)
                if len(self._running) < JOBS_AT_ONCE and claim.take():
                    self._running.add(self._threads.submit(work, claim))
        except (LibraryError, OSError) as error:
            _log.error("%s", error)


if __name__ == "__main__":
    _Worker(next(messages_from_parent())).work()
