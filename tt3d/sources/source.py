"""Where a video comes from: a file or a link, and one key for each video."""

import hashlib
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from tt3d.domain.errors import SourceError
from tt3d.sources.limits import Limits
from tt3d.sources.links import looks_like_link, parse_link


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


@dataclass(frozen=True)
class Fetched:
    """A video on this machine. The title is someone else's text."""

    path: Path
    title: str


def parse_url(text: str) -> Source:
    """A link alone: this never looks at the file system, so it is safe for a web form."""
    link = parse_link(text)
    return Source(link.url, True, link.key, link.start_s, link.stem)


def parse_source(text: str) -> Source:
    """A file or a link. A file is read once, for its key."""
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


def fetch(
    source: Source,
    folder: Path,
    *,
    allow_private: bool,
    limits: Limits,
    cookies: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fetched:
    """Download a link into `folder`, resuming what is there; a file stays where it is.

    `progress` gets the share done, and may raise to cancel. `cookies` defaults to the file named
    by TT3D_COOKIES. Raises SourceError or LimitError.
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
    with nullcontext() if allow_private else public_only():
        path, title = download(
            source.location, folder, limits, cookies, progress or (lambda _: None)
        )
    return Fetched(path, title or source.stem)
