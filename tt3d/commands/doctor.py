"""`tt3d doctor`. It uses no network, and prints no title, link or password."""

import os
import platform
import re
import shutil
import subprocess
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from urllib.request import getproxies

import psutil
from platformdirs import user_cache_path

from tt3d.installation import how_to_update, installer

# Native code, which a wrong wheel or a missing system library breaks.
_NATIVE = ("av", "cv2", "onnxruntime", "casadi", "duckdb", "scipy.linalg", "pyarrow", "curl_cffi")
_LOAD = "import importlib, sys; importlib.import_module(sys.argv[1])"
_LOAD_TIMEOUT_S = 120


def run(args: Namespace) -> int:
    """The exit code is 1 if any check failed."""
    failures = 0
    for name, check in _checks(args.store):
        try:
            answer = check()
        except Exception as error:
            answer, failures = f"FAILED: {error}", failures + 1
        print(f"{name}: {answer}".replace(str(Path.home()), "~"), flush=True)
    return 1 if failures else 0


def _checks(store: Path | None) -> Iterator[tuple[str, Callable[[], str]]]:
    yield "TT3D", lambda: f"{version('tt3d')}, installed with {installer()}"
    yield "Python", lambda: f"{platform.python_version()} at {sys.executable}"
    yield "System", lambda: f"{platform.platform()}, output in {sys.stdout.encoding}"
    yield "Machine", _machine
    yield "Packages", _packages
    yield "Native code", _native_code
    yield "Networks", _networks
    yield "Library", lambda: _library(store)
    yield "Settings", lambda: ", ".join(n for n in os.environ if n.startswith("TT3D_")) or "none"
    yield "Proxy", lambda: "set" if getproxies().keys() - {"no"} else "none"
    yield "To update yt-dlp", lambda: how_to_update("yt-dlp")


def _machine() -> str:
    return f"{os.cpu_count()} threads, {psutil.virtual_memory().total / 1e9:.1f} GB of memory"


def _packages() -> str:
    needed = (line for line in requires("tt3d") or () if "extra ==" not in line)
    return ", ".join(map(_versioned, dict.fromkeys(re.split(r"[^\w.-]", n)[0] for n in needed)))


def _versioned(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} missing"


def _native_code() -> str:
    """Each in a process of its own, since a bad one may crash it."""
    for module in _NATIVE:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _LOAD, module],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LOAD_TIMEOUT_S,
        )
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ImportError(f"{module} does not load: {said or done.returncode}")
    return "loads"


def _networks() -> str:
    folder = user_cache_path("tt3d", appauthor=False)
    fetched = sorted(path.name for path in folder.glob("*/") if any(path.glob("*.*")))
    return f"{', '.join(fetched)} in {folder}" if fetched else "not fetched yet; run `tt3d setup`"


def _library(store: Path | None) -> str:
    from tt3d.library.library import Library

    library = Library(store, is_writable=False)
    root = library.store.folders.root
    if not (root / "library.duckdb").exists():
        return f"none yet at {root}"
    rows = library.store.database.rows("SELECT state, error_kind FROM jobs")
    states = Counter(" ".join(filter(None, row.values())) for row in rows)
    jobs = ", ".join(f"{count} {state}" for state, count in states.items()) or "none"
    return f"{root}, {shutil.disk_usage(root).free / 1e9:.0f} GB free; jobs: {jobs}"
