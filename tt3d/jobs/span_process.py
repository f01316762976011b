"""The child process that analyses one span after another. It never opens the library."""

import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from itertools import count

from tt3d.domain.errors import InputError, ModelError, TT3DError
from tt3d.jobs.children import messages_from_parent, release_free_memory
from tt3d.jobs.tasks import SpanError, Task

FINISHED = "finished"
HEARTBEAT_S = 1.0
BEATS_PER_RELEASE = 3


def _open_channel() -> Callable[[object], None]:
    """Takes standard output for itself, since solvers and codecs print to it."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    mutex = threading.Lock()

    def send(message: object) -> None:
        with mutex:
            try:
                pipe.write(pickle.dumps(message))
                pipe.flush()
            except BrokenPipeError:
                os._exit(0)

    return send


def _analyse(task: Task, send: Callable[[object], None]) -> object:
    """FINISHED, or the error: a SpanError, unless every other span would fail the same way."""
    try:
        for event in task.run(send):
            send(event)
    except (InputError, ModelError) as error:
        return error
    except OSError as error:
        return OSError(str(error))  # PyAV's own kinds cannot be unpickled.
    except TT3DError as error:
        return SpanError(str(error))
    except Exception as error:
        logging.getLogger(__name__).exception("%s failed", task.span or "The survey")
        return SpanError(f"TT3D met an error of its own ({type(error).__name__}); see its log.")
    return FINISHED


def main() -> None:
    send = _open_channel()
    is_busy = threading.Event()

    def beat() -> None:
        for beats in count(1):
            is_busy.wait()
            send(None)
            if beats % BEATS_PER_RELEASE == 0:
                release_free_memory()
            time.sleep(HEARTBEAT_S)

    threading.Thread(target=beat, daemon=True).start()
    for task in messages_from_parent():
        if isinstance(task, str):
            # If it cannot be loaded, the first span will say so.
            with suppress(Exception):
                import_module(task)
            continue
        is_busy.set()
        outcome = _analyse(task, send)
        is_busy.clear()
        send(outcome)
        release_free_memory()


if __name__ == "__main__":
    main()
