"""A link's video as one file, through yt-dlp and without an ffmpeg program."""

import io
import logging
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast
from urllib.parse import parse_qs, urlsplit

import av
from av.container import InputContainer
from yt_dlp import YoutubeDL
from yt_dlp.utils import YoutubeDLError

from tt3d.domain.errors import LimitError, SourceError, VideoError
from tt3d.sources.download_errors import (
    CHALLENGE_FAILED,
    LIVE,
    NOT_A_VIDEO,
    PLAYLIST,
    explain,
    has_failed_challenge,
)
from tt3d.sources.formats import Info, select
from tt3d.sources.guard import is_guarding, may_use_proxy
from tt3d.sources.limits import Limits
from tt3d.sources.ranges import BLOCK_SUFFIX
from tt3d.sources.remux import remux
from tt3d.sources.retries import is_server_fault, retried
from tt3d.sources.streams import StreamFetcher, check_whole_length
from tt3d.sources.stretch import STRETCH_FILE, Stretch
from tt3d.video.container import packets_from

_PYTHON_HANDLERS = ("Urllib", "Requests")
_RETRIES = 5
_TIMEOUT_S = 20
_LONGEST_TITLE = 200

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class Downloaded(NamedTuple):
    """A link's video. The file is named STRETCH_FILE if it holds only the stretch."""

    path: Path
    title: str
    is_first_of_several: bool
    why_poor: str | None
    """What may have kept the site's better copies back."""


class _Downloader(YoutubeDL):
    def __init__(self, options: Info) -> None:
        self.warnings: list[str] = []
        super().__init__(options)

    def report_warning(self, message: str, only_once: bool = False) -> None:
        self.warnings.append(str(message))
        super().report_warning(message, only_once)

    def build_request_director(self, handlers: Iterable[Any], preferences: Any = None) -> Any:
        if is_guarding():
            handlers = [guarded for handler in handlers if (guarded := _guarded(handler))]
        return super().build_request_director(handlers, preferences)


def _guarded(handler: Any) -> Any:
    """A handler whose connections the guard sees, or None."""
    if handler.RH_KEY == "CurlCFFI":
        from tt3d.sources.guarded_curl import GuardedCurlRH

        return GuardedCurlRH
    return handler if handler.RH_KEY in _PYTHON_HANDLERS else None


def download(
    url: str,
    folder: Path,
    limits: Limits,
    cookies: Path | None,
    progress: Callable[[float], None],
    stretch: Stretch | None = None,
) -> Downloaded:
    """Download a link's video, or a stretch of it. Called again with the folder, it resumes."""
    warnings: list[str] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _Downloader(_options(folder, cookies)) as downloader:
            warnings = downloader.warnings
            info = _one_video(downloader, url, lambda: progress(0.0))
            path = folder / "video.mkv"
            if not path.exists():
                path = _fetch(
                    StreamFetcher(downloader, folder, limits, progress), info, stretch, path
                )
        with packets_from(path, None) as (stream, _):
            length_s = (cast(InputContainer, stream.container).duration or 0) / av.time_base
        if path.name != STRETCH_FILE:
            check_whole_length(limits, length_s, stretch)
        progress(1.0)
    except (LimitError, VideoError) as error:
        for leftover in folder.glob("stream-*"):
            leftover.unlink()
        if isinstance(error, LimitError):
            raise
        raise SourceError(NOT_A_VIDEO) from error
    except (YoutubeDLError, OSError) as error:
        raise SourceError(explain(error, warnings, cookies is not None)) from error
    title = " ".join(str(info.get("title") or "").split())[:_LONGEST_TITLE]
    why_poor = CHALLENGE_FAILED if has_failed_challenge(warnings) else None
    return Downloaded(path, title, _is_first_of_several(url, info), why_poor)


def _options(folder: Path, cookies: Path | None) -> Info:
    return {
        "format": select,
        "format_sort": ["lang", "acodec:aac"],
        "noplaylist": True,
        "extract_flat": "in_playlist",
        "playlist_items": "1:2",
        "hls_prefer_native": True,
        # A path with nothing there hides a system ffmpeg, which would go round the guard.
        "ffmpeg_location": str(folder / "no-ffmpeg"),
        # So would a proxy that the guard does not know of.
        "proxy": None if may_use_proxy() else "",
        "cookiefile": None if cookies is None else _copy_of(cookies),
        "retries": _RETRIES,
        "fragment_retries": _RETRIES,
        "retry_sleep_functions": dict.fromkeys(("http", "fragment"), _pause_s),
        "skip_unavailable_fragments": False,
        "socket_timeout": _TIMEOUT_S,
        "logger": _log,
        "noprogress": True,
        "color": "never",
    }


def _pause_s(n: int) -> float:
    """Before retry `n`, from 0; yt-dlp passes it by that name."""
    return float(2**n - 1) / 2


def _copy_of(cookies: Path) -> io.StringIO:
    """yt-dlp writes its cookies back when it ends, and several workers share the user's file."""
    try:
        return io.StringIO(cookies.read_text(encoding="utf-8-sig", errors="replace"))
    except OSError as error:
        raise SourceError(f"Cannot read the cookies file {cookies}: {error.strerror}.") from error


def _one_video(downloader: YoutubeDL, url: str, heartbeat: Callable[[], None]) -> Info:
    extract = partial(downloader.extract_info, url, download=False)
    info = retried(downloader, extract, heartbeat, is_server_fault)
    if info and len(info.get("entries") or ()) == 1:
        info = downloader.process_ie_result(info["entries"][0], download=False)
    if not info or "entries" in info:
        raise SourceError(PLAYLIST if info and info["entries"] else NOT_A_VIDEO)
    if info.get("is_live") or info.get("live_status") in ("is_live", "is_upcoming"):
        raise SourceError(LIVE)
    return info


def _is_first_of_several(url: str, info: Info) -> bool:
    """Bilibili answers with the first part of a video when the link names none."""
    is_part = str(info.get("extractor_key")) == "BiliBili" and re.search(r"_p1$", info["id"])
    return bool(is_part) and "p" not in parse_qs(urlsplit(url).query)


def _fetch(fetcher: StreamFetcher, info: Info, stretch: Stretch | None, whole: Path) -> Path:
    """All but a plain file are joined after the download, which gives an index."""
    streams = [{**info, **stream} for stream in info.pop("requested_formats", None) or [{}]]
    picture = fetcher.fetch(streams[0], stretch, is_sound=False)
    stretch = stretch if picture.whole_s else None
    sound = fetcher.fetch(streams[1], stretch, is_sound=True) if streams[1:] else None
    for block in whole.parent.glob(f"*{BLOCK_SUFFIX}"):
        block.unlink()
    if not sound and not stretch and streams[0]["protocol"] in ("http", "https"):
        return picture.paths[0]
    path = whole.with_name(STRETCH_FILE) if stretch else whole
    remux(picture, sound, path)
    for piece in (*picture.paths, *(sound.paths if sound else ())):
        piece.unlink()
    return path
