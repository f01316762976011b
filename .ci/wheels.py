"""Checks that an install on each supported system finds a wheel for every package. Needs uv."""

import os
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
EVERY_PYTHON, BEFORE_3_14 = ("3.11", "3.12", "3.13", "3.14"), ("3.11", "3.12", "3.13")
# uv's name for the platform, the oldest macOS, and the versions of Python.
SYSTEMS = (
    ("x86_64-manylinux_2_28", "", EVERY_PYTHON),
    ("aarch64-manylinux_2_28", "", EVERY_PYTHON),
    ("x86_64-pc-windows-msvc", "", EVERY_PYTHON),
    ("x86_64-apple-darwin", "13.0", BEFORE_3_14),
    ("aarch64-apple-darwin", "13.0", BEFORE_3_14),
    ("aarch64-apple-darwin", "14.0", ("3.14",)),
)


def failure(platform: str, macos: str, python: str) -> str | None:
    """Resolves as an installer would, sources allowed, then asks for wheels of just those."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-python-downloads"]
    command += ["--python-platform", platform, "--python-version", python, "--no-annotate"]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    pinned = ""
    for arguments in ([str(PROJECT)], ["-", "--only-binary", ":all:"]):
        done = subprocess.run(
            command + arguments, input=pinned, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            return done.stderr
        pinned = done.stdout
    return None


def main() -> int:
    failures = 0
    for platform, macos, pythons in SYSTEMS:
        for python in pythons:
            said = failure(platform, macos, python)
            print(f"{platform} {macos} Python {python}: {said or 'every package has a wheel'}")
            failures += said is not None
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
