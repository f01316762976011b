"""Analyses spans on a Dask cluster. Workers read the video and send back values and clips."""

import pickle
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from tt3d.domain.errors import InputError
from tt3d.jobs.local_executor import LocalExecutor
from tt3d.jobs.tasks import Event, Listener, SpanError, Stopped, Task
from tt3d.library.storage.folders import new_id
from tt3d.pipeline.events import ANALYSIS_VERSION, FoundRally, Progress

if TYPE_CHECKING:
    from distributed import Client, Future, Queue
    from distributed import Event as Flag

CONNECT_TIMEOUT_S = 10.0
POLL_S = 1.0
MOST_THREADS = 256
"""Dask's own count of threads is what limits a worker."""
_RESTARTED, _FINISHED = "restarted", "finished"


class DaskExecutor:
    """Each event comes back as it happens, through a queue on the scheduler. So when a worker
    dies, only the rally that it was working on is done again."""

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
        """At least one, so that a job waits for a cluster that has no worker yet."""
        return max(sum(self._client.nthreads().values()), 1)

    def prepare(self, stages: str) -> None:
        """Workers keep their own processes."""

    def run(self, task: Task, listener: Listener) -> None:
        import distributed
        from distributed.client import FutureCancelledError

        name = f"tt3d-{new_id()}"
        listener(Progress("Waiting for the cluster", 0.0))
        try:
            events = distributed.Queue(name, self._client)
            is_wanted, has_begun = _flags(name, self._client)
            is_wanted.set()
            future = self._client.submit(_on_worker, task, ANALYSIS_VERSION, name, pure=False)
            try:
                _relay(events, future, task.clip_dir, listener)
            finally:
                future.release()
                is_wanted.clear()
                has_begun.clear()
                events.close()
        except distributed.KilledWorker:
            raise SpanError("Every worker that analysed it died.") from None
        except (FutureCancelledError, distributed.comm.CommClosedError):
            raise InputError("The scheduler is gone. Run the command again to go on.") from None

    def close(self) -> None:
        self._client.close()


def _flags(name: str, client: "Client") -> tuple["Flag", "Flag"]:
    """Whether the span is still wanted, and whether a worker has begun it."""
    import distributed

    return distributed.Event(name, client), distributed.Event(f"{name}-begun", client)


def _relay(events: "Queue", future: "Future", clip_dir: Path, listener: Listener) -> None:
    while True:
        message = None
        with suppress(TimeoutError):
            message = events.get(timeout=POLL_S)
        if message == _FINISHED:
            return
        if message == _RESTARTED:
            raise SpanError("The worker that analysed it died.")
        if isinstance(message, bytes):
            listener(_unpacked(message, clip_dir))
            continue
        listener(None)
        if message is None and future.done():
            future.result()


def _packed(event: Event) -> bytes:
    clip = event.clip if isinstance(event, FoundRally) else None
    packed = pickle.dumps((event, clip.read_bytes() if clip else None))
    if clip:
        clip.unlink()
    return packed


def _unpacked(message: bytes, clip_dir: Path) -> Event:
    event, clip = pickle.loads(message)
    if clip is None:
        return event
    path = clip_dir / f"{new_id()}.mp4"
    path.write_bytes(clip)
    return replace(event, clip=path)


@cache
def _worker_executor() -> LocalExecutor:
    """Child processes here too: the stages are not thread-safe, and a crash spares the worker."""
    return LocalExecutor(MOST_THREADS)


def _on_worker(task: Task, version: int, name: str) -> None:
    import distributed

    if version != ANALYSIS_VERSION:
        raise InputError("A worker has another version of TT3D. Install the same one everywhere.")
    if not task.path.is_file():
        raise InputError(f"A worker cannot see {task.path}. Put it on storage that they share.")
    client = distributed.get_client()
    events, (is_wanted, has_begun) = distributed.Queue(name, client), _flags(name, client)

    def send(event: Event | None) -> None:
        if event is not None:
            events.put(_packed(event))
        elif not is_wanted.is_set():
            raise Stopped

    with suppress(Stopped), TemporaryDirectory() as folder:
        if has_begun.is_set():
            # Dask starts a dead worker's span anew. The job knows better where to go on.
            events.put(_RESTARTED)
            raise Stopped
        has_begun.set()
        _worker_executor().run(replace(task, clip_dir=Path(folder)), send)
        events.put(_FINISHED)
    events.close()
