"""Analyses spans on this machine, in one process for each core."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, LifoQueue

import psutil

from tt3d.jobs import span_process
from tt3d.jobs.children import Child
from tt3d.jobs.tasks import Listener, SpanError, Task

PROCESS_BYTES = 3 << 29
"""Memory to allow for each process, with room to spare for the user's other programs."""
STARTED_EARLY = 2
"""Processes that load the stages while a job opens its video. A short one needs no more."""
SILENT_BEATS = 600
"""A span reports every second of video, so one that is silent for ten minutes is stuck."""


def default_size() -> int:
    """The cores that this process may use, as far as the memory goes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, psutil.virtual_memory().total // PROCESS_BYTES), 1)


class LocalExecutor:
    """Spans are served in the order of asking, so two jobs share the cores."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size or default_size()
        self._threads = ThreadPoolExecutor(self.size)
        # Kept between spans, since loading the networks and solvers takes seconds.
        self._idle: LifoQueue[Child] = LifoQueue()
        self._has_started = False

    def prepare(self, stages: str) -> None:
        if not self._has_started:
            self._has_started = True
            for _ in range(min(self.size, STARTED_EARLY)):
                child = Child(span_process.__name__, answers=True)
                child.send(stages)
                self._idle.put(child)

    def run(self, task: Task, listener: Listener) -> None:
        self._threads.submit(self._run, task, listener).result()

    def close(self) -> None:
        """Ends the idle processes. New ones start when there is work again."""
        self._has_started = False
        with suppress(Empty):
            while True:
                self._idle.get_nowait().kill()

    def _run(self, task: Task, listener: Listener) -> None:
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
