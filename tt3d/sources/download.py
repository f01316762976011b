"""A link's video as one file, through yt-dlp and without an ffmpeg program."""

import hashlib
import io
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from yt_dlp import YoutubeDL
from yt_dlp.utils import YoutubeDLError

from tt3d.domain.errors import LimitError, SourceError, VideoError
from tt3d.sources.download_errors import LIVE, NOT_A_VIDEO, PLAYLIST, explain
from tt3d.sources.guard import is_guarding
from tt3d.sources.limits import Limits
from tt3d.sources.remux import remux
from tt3d.video.container import packets_from

Info = dict[str, Any]

# What yt-dlp fetches by itself. For anything else it would start another program.
_NATIVE = "[protocol~='^(https?|m3u8(_native)?|http_dash_segments)$']"
_PYTHON_HANDLERS = ("Urllib", "Requests")
_RETRIES = 5
_TIMEOUT_S = 20
_LONGEST_TITLE = 200

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class _Downloader(YoutubeDL):
    def build_request_director(self, handlers: Iterable[Any], preferences: Any = None) -> Any:
        # libcurl, if it is installed, opens sockets that the guard cannot see.
        if is_guarding():
            handlers = [handler for handler in handlers if handler.RH_KEY in _PYTHON_HANDLERS]
        return super().build_request_director(handlers, preferences)


def download(
    url: str, folder: Path, limits: Limits, cookies: Path | None, progress: Callable[[float], None]
) -> tuple[Path, str]:
    """The file and its title. Called again with the same folder, it resumes."""
    joined = folder / "video.mkv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _Downloader(_options(folder, cookies)) as downloader:
            info = _one_video(downloader, url)
            limits.check_length(info.get("duration") or 0)
            path = joined if joined.exists() else _fetch(downloader, info, joined, limits, progress)
        with packets_from(path, None):
            progress(1.0)
    except (LimitError, VideoError) as error:
        for leftover in folder.glob("stream-*"):
            leftover.unlink()
        if isinstance(error, LimitError):
            raise
        raise SourceError(NOT_A_VIDEO) from error
    except YoutubeDLError as error:
        raise SourceError(explain(error)) from error
    return path, " ".join(str(info.get("title") or "").split())[:_LONGEST_TITLE]


def _options(folder: Path, cookies: Path | None) -> Info:
    return {
        "format": f"bv{_NATIVE}+ba{_NATIVE}/b{_NATIVE}/bv*{_NATIVE}",
        # Analysis works at 720p, gains from every frame, and decodes H.264 fastest.
        "format_sort": ["res:720", "fps", "vcodec:h264", "acodec:aac"],
        "noplaylist": True,
        "extract_flat": "in_playlist",
        "playlist_items": "1:2",
        "hls_prefer_native": True,
        # A path with nothing there hides a system ffmpeg, which would go round the guard.
        "ffmpeg_location": str(folder / "no-ffmpeg"),
        # So would a proxy.
        "proxy": "" if is_guarding() else None,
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


def _one_video(downloader: YoutubeDL, url: str) -> Info:
    info = downloader.extract_info(url, download=False)
    if info and len(info.get("entries") or ()) == 1:
        info = downloader.process_ie_result(info["entries"][0], download=False)
    if not info or "entries" in info:
        raise SourceError(PLAYLIST if info and info["entries"] else NOT_A_VIDEO)
    if info.get("is_live") or info.get("live_status") in ("is_live", "is_upcoming"):
        raise SourceError(LIVE)
    return info


def _fetch(
    downloader: YoutubeDL,
    info: Info,
    joined: Path,
    limits: Limits,
    progress: Callable[[float], None],
) -> Path:
    """Download the chosen streams. All but a plain file are then joined, which gives an index."""
    streams = [{**info, **stream} for stream in info.pop("requested_formats", None) or [{}]]
    sizes = [stream.get("filesize") or 0 for stream in streams]
    limits.check_size(sum(sizes))
    paths: list[Path] = []

    def report(status: Info) -> None:
        arrived, total = status.get("downloaded_bytes") or 0, status.get("total_bytes") or 0
        limits.check_size(sum(path.stat().st_size for path in paths) + max(arrived, total))
        expected = total or status.get("total_bytes_estimate")
        # The picture comes first, and the sound is small beside it.
        progress(1.0 if paths else min(arrived / expected, 1.0) if expected else 0.0)

    downloader.add_progress_hook(report)
    for stream in streams:
        # Named after the format, so that a resumed download never continues another one.
        name = hashlib.sha256(str(stream.get("format_id")).encode()).hexdigest()[:12]
        path = joined.with_name(f"stream-{name}")
        if not downloader.dl(str(path), stream)[0] or not path.is_file():
            raise SourceError(NOT_A_VIDEO)
        paths.append(path)
    if len(paths) == 1 and streams[0]["protocol"] in ("http", "https"):
        return paths[0]
    remux(paths, joined)
    for path in paths:
        path.unlink()
    return joined
