"""The flags of `tt3d export` that concern films. It imports little, as every command loads it."""

import argparse

from tt3d.commands import arguments

FILM_FORMATS = ("reel", "chapters", "edl", "otio")
FILM_HEIGHTS = (360, 480, 720, 1080)


def _filter(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not a filter such as winner=A")
    return name, value


def add_film_flags(parser: argparse.ArgumentParser) -> None:
    about = "reel is one film of the rallies; chapters, edl and otio list its cuts"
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
    add("--highlights", type=arguments.time_s, metavar="TIME", help="the best rallies that fit")
    add("--ball-path", action="store_true", help="draw the ball's path, speed and spin")
    add("--score", action="store_true", help="draw the names and the score")
    add("--scene", action="store_true", help="the 3D scene beside the video")
    add("--vertical", action="store_true", help="9:16, with both players in view")
    add("--height", type=int, choices=FILM_HEIGHTS, help="at most this (1080)")


def asks_for_film(args: argparse.Namespace) -> bool:
    """Whether any flag is given that only a film heeds."""
    drawn = (args.ball_path, args.score, args.scene, args.vertical)
    return any([*drawn, args.starred, args.filter, args.highlights is not None, args.height])
