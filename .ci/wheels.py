"""Checks that an install on each supported system finds a wheel for every package. Needs uv.

`uv run` resolves once for all systems, so it is also checked to give each the versions that pip
gives it of the packages whose bounds differ between systems.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
# The oldest and the newest are where wheels are lacking.
UP_TO_3_14, UP_TO_3_13 = ("3.11", "3.14"), ("3.11", "3.13")
# uv's name for the platform, the oldest macOS, and the versions of Python.
SYSTEMS = (
    ("x86_64-manylinux_2_28", "", UP_TO_3_14),
    ("aarch64-manylinux_2_28", "", UP_TO_3_14),
    ("x86_64-pc-windows-msvc", "", UP_TO_3_14),
    ("x86_64-apple-darwin", "13.0", UP_TO_3_13),
    ("aarch64-apple-darwin", "13.0", UP_TO_3_13),
    ("aarch64-apple-darwin", "14.0", ("3.14",)),
)
BOUNDED = ("av==", "onnxruntime==", "opencv-python-headless==")


def uv(*arguments: str, given: str = "", macos: str = "") -> str:
    """Run uv and return its output. It raises CalledProcessError."""
    command = [sys.executable, "-m", "uv", *arguments, "--quiet", "--no-python-downloads"]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    return subprocess.run(
        command, input=given, env=environment, capture_output=True, text=True, check=True
    ).stdout


def locked_for_all() -> str:
    """Give the requirements that `uv run` installs in a fresh checkout, with their markers."""
    with tempfile.TemporaryDirectory() as folder:
        for name in (PROJECT.name, "README.md"):
            shutil.copy(PROJECT.with_name(name), folder)
        options = ("--no-hashes", "--no-emit-project", "--python", sys.executable)
        return uv("export", "--directory", folder, *options)


def failure(platform: str, macos: str, python: str, locked: str) -> str | None:
    """Resolve as an installer would, sources allowed, then ask for wheels of just those."""
    resolve = ["pip", "compile", "--python-platform", platform, "--python-version", python]
    try:
        by_pip = uv(*resolve, str(PROJECT), macos=macos)
        by_pip, by_uv_run = (
            uv(*resolve, "-", "--only-binary", ":all:", given=pinned, macos=macos)
            for pinned in (by_pip, locked)
        )
    except subprocess.CalledProcessError as error:
        return error.stderr
    pips, uvs = (
        [line for line in text.split() if line.startswith(BOUNDED)] for text in (by_pip, by_uv_run)
    )
    return None if pips == uvs else f"pip takes {pips}, but uv run takes {uvs}"


def main() -> int:
    """Report on each system, and return 1 if any fails."""
    failures, locked = 0, locked_for_all()
    for platform, macos, pythons in SYSTEMS:
        for python in pythons:
            said = failure(platform, macos, python, locked)
            print(f"{platform} {macos} Python {python}: {said or 'every package has a wheel'}")
            failures += said is not None
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
