"""Analyses spans on this machine, in one single-threaded process for each core."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, LifoQueue

from tt3d.jobs import span_process
from tt3d.jobs.children import Child
from tt3d.jobs.tasks import Listener, SpanError, SpanTask

PROCESS_BYTES = 1 << 30
"""Memory to allow for each process, with room to spare for the user's other programs."""
SILENT_BEATS = 600
"""A span reports every second of video, so one that is silent for ten minutes is stuck."""


def default_size() -> int:
    """The cores that this process may use, as far as the memory goes."""
    limits = [os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // PROCESS_BYTES)
    return max(min(limits), 1)


class LocalExecutor:
    """Spans are served in the order of asking, so two jobs share the cores."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size or default_size()
        self._threads = ThreadPoolExecutor(self.size)
        # Kept between spans, since loading the networks and solvers takes seconds.
        self._idle: LifoQueue[Child] = LifoQueue()

    def run(self, task: SpanTask, listener: Listener) -> None:
        self._threads.submit(self._run, task, listener).result()

    def close(self) -> None:
        """Ends the idle processes. New ones start when there is work again."""
        with suppress(Empty):
            while True:
                self._idle.get_nowait().kill()

    def _run(self, task: SpanTask, listener: Listener) -> None:
        listener(None)
        try:
            child = self._idle.get_nowait()
        except Empty:
            child = Child(span_process.__name__, answers=True)
        try:
            child.send(task)
            outcome = _relay(child, listener)
        except BaseException:
            child.kill()
            raise
        self._idle.put(child)
        if outcome is not None:
            raise outcome


def _relay(child: Child, listener: Listener) -> Exception | None:
    """Passes events on until the span ends, and returns its error."""
    silent_beats = 0
    while silent_beats < SILENT_BEATS:
        try:
            message = child.receive()
        except EOFError:
            raise SpanError("The process that analysed it crashed or ran out of memory.") from None
        if isinstance(message, Exception):
            return message
        if message == span_process.FINISHED:
            return None
        silent_beats = silent_beats + 1 if message is None else 0
        listener(message)
    raise SpanError("Its analysis got stuck.")
