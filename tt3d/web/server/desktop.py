"""For the person at this machine: finding an app that already runs, and opening a browser."""

import json
import os
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tt3d.library.storage.folders import Folders, remove


def has_desktop() -> bool:
    """Tells whether somebody started this at a terminal, with a screen for a browser."""
    if not sys.stdout.isatty() or os.environ.get("SSH_CONNECTION"):
        return False
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.platform in ("win32", "darwin") or bool(has_display)


def open_browser(url: str) -> threading.Thread:
    """Opens the app in a thread, since some browsers return only when they are closed."""
    thread = threading.Thread(target=webbrowser.open, args=[url], daemon=True)
    thread.start()
    return thread


def _paths(root: Path, port: int) -> tuple[Path, FileLock]:
    folder = Folders(root).running
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"port-{port}.json", FileLock(folder / f"port-{port}.lock")


@contextmanager
def announcing(root: Path, host: str, port: int) -> Iterator[None]:
    """While the block lasts, `is_serving` is true. The lock dies with the process."""
    note, lock = _paths(root, port)
    try:
        lock.acquire(timeout=1)
    except Timeout:  # Another server has this port on another address.
        yield
        return
    try:
        note.write_text(json.dumps(host), encoding="utf-8")
        yield
    finally:
        remove(note)
        lock.release()


def is_serving(root: Path, host: str, port: int) -> bool:
    """Tells whether a TT3D serves that library there, by asking its folder and not the port."""
    note, lock = _paths(root, port)
    try:
        with lock.acquire(blocking=False):
            return False
    except Timeout:
        return note.is_file() and note.read_text(encoding="utf-8") == json.dumps(host)
