"""Starts a module of ours as a child that ends with its parent, however the parent ends."""

import ctypes
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import psutil

# An analysis fills the cores with one process each, so no library may start threads of its own.
_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "OPENCV_FOR_THREADS_NUM",
    ),
    "1",
)
# With glibc, memory that the decoding thread has freed can then serve the other stages.
# Blocks of a frame's size are also kept, as faulting them in again costs a tenth of the time.
_ONE_HEAP = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_TRIM_THRESHOLD_": "100000000",
    "MALLOC_MMAP_THRESHOLD_": "33000000",
}
_GROWTH_BYTES, _WATCH_EVERY_S = 80_000_000, 0.25
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"process_group": 0}


class Child:
    """The pipes carry pickles, between two processes of one installation and nowhere else."""

    def __init__(self, module: str, *, answers: bool) -> None:
        # Not multiprocessing, which would run Streamlit's script again in the child. -P keeps
        # the user's working folder off the path, and its own group keeps Ctrl-C with the parent.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if answers else None,
            env=os.environ
            | _ONE_THREAD
            | _ONE_HEAP
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            **_OWN_GROUP,
        )

    def send(self, message: object) -> None:
        """If the child is dead, that shows when it is next read or polled."""
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(pickle.dumps(message))
            self.process.stdin.flush()

    def receive(self) -> Any:
        """Raises EOFError if the child has died."""
        assert self.process.stdout
        try:
            return pickle.load(self.process.stdout)
        except (pickle.UnpicklingError, ValueError) as error:
            raise EOFError from error

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


def messages_from_parent() -> Iterator[Any]:
    """In the child. The process exits the moment that the parent's end of the pipe closes."""
    messages: SimpleQueue[Any] = SimpleQueue()
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    # On Windows a library that looks at standard input as it loads, as IPOPT's Fortran does, hangs
    # while a thread is reading that pipe. So the pipe stops being standard input.
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(pipe))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        yield messages.get()


def trim_heap_as_it_grows() -> None:
    """In the child. Gives the holes of glibc's heap back to the system; other heaps do so unasked.

    FFmpeg's aligned blocks are seldom used again, so the holes would add up to hundreds of
    megabytes. Trimming a heap that has not grown would only cost the time to fault it in again.
    """
    trim = getattr(ctypes.CDLL(None) if sys.platform == "linux" else None, "malloc_trim", None)
    if trim is None:
        return

    def watch() -> None:
        process, trimmed_bytes = psutil.Process(), 0
        while True:
            time.sleep(_WATCH_EVERY_S)
            if process.memory_info().rss > trimmed_bytes + _GROWTH_BYTES:
                trim(0)
                trimmed_bytes = process.memory_info().rss

    threading.Thread(target=watch, daemon=True).start()
