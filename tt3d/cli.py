"""The command line. Each command lives in tt3d/commands/ and is imported only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import get_args

from tt3d.commands import arguments
from tt3d.commands.arguments import FILM_FORMATS, add_film_flags
from tt3d.domain.errors import TT3DError
from tt3d.domain.options import Method
from tt3d.domain.sport import SPORTS, TABLE_TENNIS

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code: 0, 1 if anything failed, or 2 for a wrong command line."""
    _escape_what_cannot_be_printed()
    args = build_parser().parse_args(argv)
    try:
        return import_module(f"tt3d.commands.{args.command}").run(args)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (TT3DError, OSError) as error:
        print(f"tt3d: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED


def _escape_what_cannot_be_printed() -> None:
    """Redirected output on Windows has a code page such as cp1252, and a title may be Chinese."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tt3d", description="Every rally of a match in 3D.")
    parser.add_argument("--version", action="version", version=f"tt3d {version('tt3d')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, about, add_arguments in (
        ("serve", "Run the app and its workers.", _serve),
        ("analyse", "Analyse video files or URLs into the library.", _analyse),
        ("list", "List the matches in the library.", _store),
        ("export", "Save a match's statistics, results, clips or scenes.", _export),
        ("calibrate", "Find the camera of stills or videos.", _calibrate),
        ("lift", "Turn 2D ball tracks into 3D paths.", _lift),
        ("setup", "Fetch the networks ahead of the first analysis.", lambda _: None),
        ("doctor", "Print what a bug report needs.", _store),
    ):
        # Without abbreviations, a flag added later cannot break a script written today.
        add_arguments(commands.add_parser(name, help=about, description=about, allow_abbrev=False))
    return parser


def _serve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--host", default="127.0.0.1", metavar="H", help="address to listen on (127.0.0.1)")
    add("--port", default=8501, type=int, metavar="P", help="8501; 0 takes any free port")
    _store(parser)
    add("--allow-private-urls", action="store_true", help="let the form fetch from this network")
    add(
        "--allowed-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a name that visitors reach the server by; may be repeated",
    )
    add("--no-demo", action="store_true", help="do not add the simulated match on a first start")
    add("--no-browser", action="store_true", help="do not open the app in a browser")
    _work(parser)


def _analyse(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="a video file or URL")
    add("--out", type=Path, metavar="DIR", help="also write DIR/<stem>.json")
    _store(parser)
    _sport(parser)
    _method(parser)
    add("--start", type=arguments.time_s, metavar="TIME", help="90, 1:30 or 1:02:03")
    add("--end", type=arguments.time_s, metavar="TIME", help="the last rally begins before this")
    add("--join", action="store_true", help="the files are the parts of one recording")
    add("--time-scale", type=arguments.time_scale, metavar="N", help="the video is N times slower")
    add("--result", type=arguments.result, metavar="GAMES", help='such as "11-7 9-11 11-4"')
    add("--no-players", action="store_true", help="the ball alone, which is quicker")
    add("--pose-model", type=arguments.file, metavar="FILE", help="an RTMPose model in ONNX")
    add("--again", action="store_true", help="analyse anew what the library already has")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _work(parser)


def _export(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("matches", nargs="*", metavar="MATCH", help="an id, a source or words of a title (all)")
    _out(parser)
    _store(parser)
    add(
        "--format",
        action="extend",
        nargs="+",
        choices=("csv", "parquet", "json", "mp4", "xlsx", "glb", "html", "site", *FILM_FORMATS),
        help="csv, parquet and json unless given; mp4, glb and html make a file for each rally",
    )
    add("--rally", action="append", type=int, metavar="N", help="only this rally; may be repeated")
    add("--no-video", action="store_true", help="a site with the 3D alone, and links to the source")
    add_film_flags(parser)


def _calibrate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a still or a video")
    _out(parser)
    _sport(parser)


def _lift(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("tracks", nargs="+", type=Path, metavar="TRACK.csv", help="of one stroke or one rally")
    add("--camera", required=True, type=Path, metavar="FILE", help="as `tt3d calibrate` writes")
    _out(parser)
    _method(parser)
    _sport(parser)
    add("--fps", type=float, help="for a track that counts frames")


def _store(parser: argparse.ArgumentParser) -> None:
    about = "the library's folder (TT3D_STORE, or your data folder)"
    parser.add_argument("--store", type=Path, metavar="DIR", help=about)


def _out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where files go")


def _sport(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sport", choices=SPORTS, default=TABLE_TENNIS.name)


def _method(parser: argparse.ArgumentParser) -> None:
    about = "one fit of the whole rally (default), or the paper's"
    parser.add_argument("--method", choices=get_args(Method), default="rally", help=about)


def _work(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--workers", type=arguments.count, metavar="N", help="processes that analyse (one a core)")
    add("--cookies", type=arguments.file, metavar="FILE", help="for videos that need a sign-in")
