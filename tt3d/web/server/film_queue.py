"""Films in the making. The owner and the visitors each have a queue, a process and a cache."""

import logging
import math
import os
import subprocess
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from tt3d.domain.errors import InputError, LimitError, TT3DError
from tt3d.exports import words
from tt3d.exports.films.cache import FilmCache
from tt3d.exports.films.plan import Film
from tt3d.jobs.children import Child
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.storage.folders import Folders, new_id, size_bytes, storage_error
from tt3d.web.server import film_process

CACHE_GB = 4.0
VISITORS_SHARE = 0.25
"""Of the cache."""
VISITORS_MINUTES = 15.0
"""Of every hour, in which films may be made for all visitors together."""
_HOUR_S = 3600.0
_POLL_S = 0.2
_UNKNOWN_CAUSE = "The film could not be made. TT3D's log has the cause."


@dataclass(frozen=True)
class Rules:
    """What one queue may take of the machine."""

    most_films: int
    """Waiting or being made."""
    most_each: int
    seconds_an_hour: float
    threads: int
    niceness: int


@dataclass(eq=False)
class Task:
    """One film that was asked for. `asker` may cancel it."""

    film: Film
    asker: str
    status: Status = field(default_factory=lambda: Status("Waiting for its turn"))
    is_active: bool = True
    is_cancelled: bool = False
    error: str | None = None

    @property
    def is_wanted(self) -> bool:
        """Whether it is unfinished and nobody has cancelled it."""
        return self.is_active and not self.is_cancelled

    def cancel(self) -> None:
        """Stops the film, whether it waits or is being made."""
        self.is_cancelled = True


class FilmQueue:
    """Makes one film at a time, each in a process that ends with the server."""

    def __init__(self, films: FilmCache, rules: Rules) -> None:
        self.films, self._rules = films, rules
        self._tasks: list[Task] = []
        self._mutex = threading.Lock()
        self._worked: deque[tuple[float, float]] = deque()

    def task(self, key: str) -> Task | None:
        """That of a film which is waiting or being made."""
        with self._mutex:
            return next((t for t in self._tasks if t.film.key == key and t.is_wanted), None)

    def ask(self, film: Film, asker: str) -> Task:
        """Whoever asks for a film that is already under way shares its task."""
        with self._mutex:
            wanted = [task for task in self._tasks if task.is_wanted]
            if same := next((task for task in wanted if task.film.key == film.key), None):
                return same
            if sum(task.asker == asker for task in wanted) >= self._rules.most_each:
                raise LimitError("Your last film is still being made. Wait for it, or cancel it.")
            if len(wanted) >= self._rules.most_films:
                raise LimitError("Too many films are being made. Try again in a few minutes.")
            self._check_time()
            self._tasks.append(Task(film, asker))
            if len(self._tasks) == 1:
                threading.Thread(target=self._work, daemon=True).start()
            return self._tasks[-1]

    def _check_time(self) -> None:
        while self._worked and self._worked[0][0] < time.monotonic() - _HOUR_S:
            self._worked.popleft()
        if sum(seconds for _, seconds in self._worked) >= self._rules.seconds_an_hour:
            raise LimitError(
                "This server has no time left for visitors' films in this hour. "
                "Try later, choose fewer rallies, or ask its owner."
            )

    def _work(self) -> None:
        while True:
            task = self._tasks[0]
            try:
                if not task.is_cancelled:
                    self._make(task)
            except (TT3DError, OSError) as error:
                task.error = str(error if isinstance(error, TT3DError) else storage_error(error))
            except Exception:
                logging.getLogger(__name__).exception("A film could not be made")
                task.error = _UNKNOWN_CAUSE
            with self._mutex:
                task.is_active = False
                del self._tasks[0]
                if not self._tasks:
                    return

    def _make(self, task: Task) -> None:
        folders, rules = self.films.folders, self._rules
        claim = Claim(folders, new_id())
        claim.take()
        task.status = Status("Starting")
        child = Child(film_process.__name__, answers=False)
        try:
            order = (folders.root, task.film, claim.match_id, rules.threads, rules.niceness)
            child.send(film_process.Order(*order))
            self._watch(task, claim, child)
            if task.is_cancelled:
                return
            if child.process.returncode == film_process.FAILED:
                raise InputError(task.status.stage)
            if child.process.returncode:
                raise InputError(_UNKNOWN_CAUSE)
            self.films.keep(task.film.match_id, task.film.key, claim.scratch / film_process.DRAFT)
        finally:
            child.kill()
            claim.release()

    def _watch(self, task: Task, claim: Claim, child: Child) -> None:
        """Until the child has ended or the task is cancelled."""
        while child.process.returncode is None and not task.is_cancelled:
            began_s = time.monotonic()
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(_POLL_S)
            task.status = claim.status() or task.status
            if size_bytes(claim.scratch) > self.films.limit_bytes:
                raise LimitError(
                    f"The film would be larger than the {words.size(self.films.limit_bytes)} that "
                    "are kept for it. Choose fewer rallies or a smaller picture."
                )
            with self._mutex:
                if child.process.returncode is None:
                    self._check_time()
                self._worked.append((began_s, time.monotonic() - began_s))


def _setting(name: str, default: float) -> float:
    try:
        value = float(os.environ.get(name) or default)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"Set {name} to a number that is 0 or more, such as {default:g}.")
    return value


@cache
def film_queues(root: Path) -> tuple[FilmQueue, FilmQueue]:
    """Returns the owner's queue and the visitors', which the pages and the routes share."""
    limit_bytes = 1e9 * _setting("TT3D_FILM_CACHE_GB", CACHE_GB)
    visitors_s = 60 * _setting("TT3D_VISITOR_FILM_MINUTES", VISITORS_MINUTES)
    owners = FilmCache(Folders(root), "owner", round((1 - VISITORS_SHARE) * limit_bytes))
    visitors = FilmCache(Folders(root), "visitor", round(VISITORS_SHARE * limit_bytes))
    return (
        FilmQueue(owners, Rules(20, 20, math.inf, threads=3, niceness=5)),
        FilmQueue(visitors, Rules(3, 1, visitors_s, threads=1, niceness=19)),
    )


def finished_film(root: Path, match_id: str, key: str) -> Path | None:
    """Whoever it was made for."""
    return next(filter(None, (q.films.find(match_id, key) for q in film_queues(root))), None)
