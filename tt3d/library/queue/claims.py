"""What passes between a running job and the rest of the library, outside the database.

The lock dies with its process, which is how a job that was killed is told from one that runs.
Progress changes too often for a transaction each time.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from tt3d.library.storage.folders import Folders, is_id, new_id, remove

WAIT_S = 0.5


@dataclass(frozen=True)
class Status:
    """How far a running job is."""

    stage: str
    progress: float = 0.0
    seconds_left: float | None = None


class QueueSignal:
    """Tells the worker that the queue has grown, so that it need not keep opening the database."""

    def __init__(self, folders: Folders) -> None:
        self._path = folders.running / "queue-signal"

    def send(self) -> None:
        """Signals a new job. That can be inside its transaction, which the worker has to await."""
        with suppress(OSError):
            self._path.parent.mkdir(exist_ok=True)
            self._path.write_text(new_id(), encoding="utf-8")

    def latest(self) -> str:
        """Returns a text that differs after each signal."""
        try:
            return self._path.read_text(encoding="utf-8")
        except OSError:
            return ""


class Claim:
    """The sole right to work on a match."""

    def __init__(self, folders: Folders, match_id: str) -> None:
        self.match_id = match_id
        self.scratch: Path = folders.running / match_id
        self._lock_path = folders.running / f"{match_id}.lock"
        self._status = self.scratch / "status.json"
        self._stop = self.scratch / "stop"
        self._lock: FileLock | None = None

    def take(self) -> bool:
        """Takes the claim, or returns False if another thread or process has it."""
        self._lock_path.parent.mkdir(exist_ok=True)
        lock = FileLock(self._lock_path, thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return False
        self._lock = lock
        remove(self.scratch)
        self.scratch.mkdir(exist_ok=True)
        return True

    @property
    def is_held(self) -> bool:
        """Whether this object holds the claim."""
        return self._lock is not None

    def release(self) -> None:
        """Gives the claim up and removes its scratch files."""
        if self._lock:
            remove(self.scratch)
            self._lock.release()
            self._lock = None

    @contextmanager
    def waiting_for(self, name: str, meanwhile: Callable[[], None]) -> Iterator[None]:
        """Holds the sole right to something that several matches share, during the block."""
        lock = FileLock(self._lock_path.with_stem(name))
        while not lock.is_locked:
            try:
                lock.acquire(WAIT_S)
            except Timeout:
                meanwhile()
        try:
            yield
        finally:
            lock.release()

    def ask_to_stop(self) -> None:
        """Hurries the holder to stop, who would find out at their next write anyway."""
        with suppress(OSError):
            self._stop.touch()

    @property
    def is_asked_to_stop(self) -> bool:
        """Whether somebody has cancelled or deleted the match."""
        return self._stop.exists()

    def report(self, status: Status) -> None:
        """Tells the other processes how far the job is."""
        draft = self._status.with_suffix(".draft")
        with suppress(OSError):
            draft.write_text(json.dumps(asdict(status)), encoding="utf-8")
            draft.replace(self._status)

    def status(self) -> Status | None:
        """Returns the holder's last report."""
        try:
            return Status(**json.loads(self._status.read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return None


def clear_abandoned(folders: Folders) -> None:
    """Removes the scratch files of jobs and uploads whose process was killed."""
    for scratch in folders.running.glob("*/"):
        claim = Claim(folders, scratch.name)
        if is_id(scratch.name) and claim.take():
            claim.release()
