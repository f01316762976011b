"""Kinds of value on the command line."""

import re
from argparse import ArgumentTypeError
from pathlib import Path

from tt3d.domain.clock import read_clock
from tt3d.domain.options import TIME_SCALES


def time_s(text: str) -> float:
    """Seconds, minutes:seconds or hours:minutes:seconds."""
    if (t_s := read_clock(text)) is None:
        raise ArgumentTypeError(f"{text!r} is not a time such as 90, 1:30 or 1:02:03")
    return t_s


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def time_scale(text: str) -> float:
    least, most = TIME_SCALES
    if not re.fullmatch(r"\d*\.?\d+", text) or not least <= float(text) <= most:
        raise ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")
    return float(text)


def file(text: str) -> Path:
    """Absolute, since another process will open it."""
    path = Path(text).expanduser().resolve()
    if not path.is_file():
        raise ArgumentTypeError(f"there is no file {text}")
    return path
