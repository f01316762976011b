"""Analyses spans on a Dask cluster. Workers read the video and send back values and clips."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tt3d.domain.errors import InputError
from tt3d.jobs.local_executor import LocalExecutor
from tt3d.jobs.tasks import Event, Listener, SpanError, SpanTask
from tt3d.library.folders import new_id
from tt3d.pipeline.events import ANALYSIS_VERSION, FoundRally, Progress

CONNECT_TIMEOUT_S = 10.0
POLL_S = 1.0
MOST_THREADS = 256
"""Dask's own count of threads is what limits a worker."""


class DaskExecutor:
    """When a worker dies, Dask gives its span to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install TT3D with [cluster].") from None
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from error

    @property
    def size(self) -> int:
        """One more span than there are threads, so that none waits for the next to arrive."""
        return sum(self._client.nthreads().values()) + 1

    def run(self, task: SpanTask, listener: Listener) -> None:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        listener(Progress("Analysing on the cluster", 0.0))
        future = self._client.submit(_analyse_on_worker, task, ANALYSIS_VERSION, pure=False)
        try:
            results = None
            while results is None:
                listener(None)
                with suppress(TimeoutError):
                    results = future.result(timeout=POLL_S)
        except KilledWorker:
            raise SpanError("Every worker that analysed it died.") from None
        except FutureCancelledError:
            raise InputError("The scheduler is gone. Run the command again to go on.") from None
        finally:
            future.release()
        for event, clip in results:
            if isinstance(event, FoundRally) and clip is not None:
                path = task.clip_dir / f"{new_id()}.mp4"
                path.write_bytes(clip)
                event = FoundRally(event.rally, path)
            listener(event)

    def close(self) -> None:
        self._client.close()


@cache
def _worker_executor() -> LocalExecutor:
    """Child processes here too: the stages are not thread-safe, and a crash spares the worker."""
    return LocalExecutor(MOST_THREADS)


def _analyse_on_worker(task: SpanTask, version: int) -> list[tuple[Event, bytes | None]]:
    if version != ANALYSIS_VERSION:
        raise InputError("A worker has another version of TT3D. Install the same one everywhere.")
    if not task.path.is_file():
        raise InputError(f"A worker cannot see {task.path}. Put it on storage that they share.")
    results: list[tuple[Event, bytes | None]] = []

    def collect(event: Event | None) -> None:
        if event is not None and not isinstance(event, Progress):
            clip = event.clip if isinstance(event, FoundRally) else None
            results.append((event, clip.read_bytes() if clip else None))

    with TemporaryDirectory() as folder:
        _worker_executor().run(replace(task, clip_dir=Path(folder)), collect)
    return results
