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

from tt3d.domain.errors import InputError, ModelError, TT3DError
from tt3d.jobs.children import messages_from_parent, trim_heap_as_it_grows
from tt3d.jobs.tasks import SpanError, Task

FINISHED = "finished"
HEARTBEAT_S = 1.0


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
    trim_heap_as_it_grows()
    is_busy = threading.Event()

    def beat() -> None:
        while is_busy.wait():
            send(None)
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


if __name__ == "__main__":
    main()
