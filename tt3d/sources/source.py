"""Where a video comes from: a file or a link, and one key for each video."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from tt3d.domain.errors import InputError, SourceError
from tt3d.sources.limits import Limits
from tt3d.sources.links import looks_like_link, parse_link
from tt3d.sources.stretch import LENGTH_TAG, STRETCH_FILE, Stretch

FIRST_PART_ONLY = (
    "This video has several parts, and only the first was analysed. "
    "Add ?p=2, ?p=3 and so on to the link for the others."
)
# A GoPro puts the chapter before the recording: GX020001 follows GX010001, and GP010001 GOPR0001.
_GOPRO = re.compile(
    r"(?<![a-z0-9])(?:GOPR|G[HXLPS](?P<chapter>\d\d))(?P<recording>\d{4})(?!\d)", re.IGNORECASE
)


@dataclass(frozen=True)
class Source:
    """A video before it is fetched."""

    location: str
    """An absolute path, or an http or https URL."""
    is_url: bool
    key: str
    """The same for every spelling of a link and every copy of a file; safe as a file name."""
    start_s: float | None
    """Where the link says to start."""
    stem: str
    """For naming the result's file."""
    parts: tuple[str, ...] = ()
    """The files of one recording, in order, if it has several. `location` is the first."""


@dataclass(frozen=True)
class Fetched:
    """A video on this machine. The title is someone else's text."""

    path: Path
    title: str
    warnings: tuple[str, ...] = ()
    whole_s: float | None = None
    """The source's length, if the file holds only a stretch of it."""


def parse_url(text: str) -> Source:
    """Read a link. This never looks at the file system, so it is safe for a web form."""
    link = parse_link(text)
    return Source(link.url, True, link.key, link.start_s, link.stem)


def parse_source(text: str) -> Source:
    """Take a file or a link. A file is read once, for its key."""
    if text.startswith("file://"):
        text = url2pathname(urlsplit(text).path)
    # Unlike pathlib's, these take any text, such as a link too long to be a file's name.
    is_here = os.path.exists(text) or os.path.isdir(text.partition("/")[0])  # noqa: PTH110, PTH112
    if looks_like_link(text) and not is_here:
        return parse_url(text)
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111
    try:
        if not path.is_file():
            raise SourceError(
                f"{text} is a folder, not a video."
                if path.is_dir()
                else f"There is no file {text}."
            )
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise SourceError(f"Cannot read {text}: {error.strerror}.") from error
    return Source(str(path), False, f"file-{digest[:32]}", None, path.stem)


def recording_order(paths: Sequence[str]) -> list[int]:
    """Give the indices of a recording's parts in the order in which they are joined.

    Files that come as a shell or a file manager lists them are put in the order of filming:
    "part 2" before "part 10", and a GoPro's by recording and then chapter. Any other order was
    chosen by the user, and is kept.
    """
    listings: tuple[Callable[[str], Any], ...] = (
        str,
        str.casefold,
        lambda path: re.sub(r"[\W_]", "", path).casefold(),
        _natural_order,
    )
    if not any(sorted(paths, key=key) == list(paths) for key in listings):
        return list(range(len(paths)))
    return sorted(
        range(len(paths)), key=lambda n: _natural_order(_GOPRO.sub(_by_recording, paths[n]))
    )


def _by_recording(name: re.Match[str]) -> str:
    return f"gopro {name['recording']} {name['chapter'] or '00'}"


def _natural_order(name: str) -> list[tuple[int, str]]:
    """A sorting key under which "part 2" comes before "part 10", and "a.mp4" before "a (1).mp4"."""
    pieces = re.findall(r"\d{1,30}|\D", re.sub(r"\.\w{1,5}$", "", name).casefold())
    return [(int(piece), "") if piece.isdecimal() else (-1, piece) for piece in pieces]


def joined_key(keys: Iterable[str]) -> str:
    """Make the key of the recording whose parts have these keys."""
    return f"joined-{hashlib.sha256(' '.join(keys).encode()).hexdigest()[:32]}"


def join_sources(sources: Sequence[Source]) -> Source:
    """Make the recording of which these files are the parts, in their `recording_order`."""
    if any(source.is_url for source in sources):
        raise InputError("Only files can be joined. Download the parts first.")
    parts = [sources[n] for n in recording_order([source.location for source in sources])]
    first, *others = parts
    if not others:
        return first
    locations = tuple(part.location for part in parts)
    return replace(first, key=joined_key(part.key for part in parts), parts=locations)


def fetch(
    source: Source,
    folder: Path,
    *,
    allow_private: bool,
    limits: Limits,
    cookies: Path | None = None,
    progress: Callable[[float], None] | None = None,
    stretch: tuple[float, float | None] = (0.0, None),
    is_personal: bool = False,
) -> Fetched:
    """Download a link into `folder`, resuming what is there; a file stays where it is.

    `progress` gets the share done, and may raise to cancel. `cookies` defaults to the file named
    by TT3D_COOKIES. `stretch` is the start and the end of the analysis: if that is a small part of
    the video, and its format allows, only that is fetched. Without `allow_private`, only public
    sites are reached: through the machine's proxy or VPN too if `is_personal`, which is for a
    server that nobody else can reach. Raises SourceError or LimitError.
    """
    if not source.is_url:
        path = Path(source.location)
        if not path.is_file():
            raise SourceError(f"There is no file {path}.")
        limits.check_size(path.stat().st_size)
        return Fetched(path, source.stem)

    # yt-dlp and the decoder are slow to import, and the pages parse links without them.
    from tt3d.sources.download import download
    from tt3d.sources.guard import public_only

    if cookies is None and (named := os.environ.get("TT3D_COOKIES")):
        cookies = Path(named)
    with nullcontext() if allow_private else public_only(is_personal):
        report, wanted = progress or (lambda _: None), Stretch.around(*stretch)
        got = download(source.location, folder, limits, cookies, report, wanted)
    fetched = describe_download(got.path, got.title or source.stem)
    if fetched.warnings and got.why_poor:
        fetched = replace(fetched, warnings=(*fetched.warnings, got.why_poor))
    if got.is_first_of_several:
        return replace(fetched, warnings=(FIRST_PART_ONLY, *fetched.warnings))
    return fetched


def describe_download(path: Path, title: str) -> Fetched:
    """Read from a downloaded file whether it is a poor copy, and whether it is a stretch."""
    from tt3d.sources.formats import poor_copy_warning
    from tt3d.video.container import frame_rate, packets_from

    with packets_from(path, None) as (stream, _):
        warning = poor_copy_warning(stream.width, stream.height, frame_rate(stream))
        whole = stream.container.metadata.get(LENGTH_TAG) if path.name == STRETCH_FILE else None
    return Fetched(path, title, (warning,) if warning else (), float(whole) if whole else None)
