"""Kinds of value on the command line, and the flags of films. Every command loads it."""

import argparse
import re
from argparse import ArgumentTypeError
from pathlib import Path

from tt3d.domain.errors import InputError
from tt3d.domain.match_format import parse_result
from tt3d.domain.options import TIME_SCALES
from tt3d.domain.timecode import read_clock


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


def result(text: str) -> str:
    """Checks the games' results, and returns them as they were typed."""
    try:
        parse_result(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return text


def file(text: str) -> Path:
    """Absolute, since another process will open it."""
    path = Path(text).expanduser().resolve()
    if not path.is_file():
        raise ArgumentTypeError(f"there is no file {text}")
    return path


FILM_FORMATS = ("reel", "chapters", "edl", "otio")
FILM_HEIGHTS = (360, 480, 720, 1080)


def _filter(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not a filter such as winner=A")
    return name, value


def add_film_flags(parser: argparse.ArgumentParser) -> None:
    about = (
        "reel is one film of the rallies; chapters, edl and otio list its cuts. "
        "--starred and --filter also choose the rallies of a site"
    )
    add = parser.add_argument_group("films", about).add_argument
    add("--starred", action="store_true", help="only the starred rallies")
    add(
        "--filter",
        action="append",
        type=_filter,
        default=[],
        metavar="NAME=VALUE",
        help="a filter of the match page, such as winner=A; may be repeated",
    )
    add("--highlights", type=time_s, metavar="TIME", help="the best rallies that fit")
    add("--ball-path", action="store_true", help="draw the ball's path, speed and spin")
    add(
        "--score",
        action=argparse.BooleanOptionalAction,
        help="draw the names and the score (by default, if a score is sure)",
    )
    add("--likely-score", action="store_true", help="also draw a score that is only likely")
    add("--scene", action="store_true", help="the 3D scene beside the video")
    add("--vertical", action="store_true", help="9:16, with both players in view")
    add("--height", type=int, choices=FILM_HEIGHTS, help="at most this (1080)")


def asks_for_film(args: argparse.Namespace) -> bool:
    """Whether any flag is given that only a film heeds."""
    drawn = (args.ball_path, args.score is not None, args.likely_score, args.scene, args.vertical)
    is_chosen = (args.starred or args.filter) and "site" not in (args.format or ())
    return any([*drawn, is_chosen, args.highlights is not None, args.height])
