"""Fetches the streams that were chosen: whole, or only a stretch where their format allows."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from yt_dlp import YoutubeDL
from yt_dlp.networking import Request

from tt3d.domain.errors import SourceError
from tt3d.sources.download_errors import NOT_A_VIDEO
from tt3d.sources.formats import Info
from tt3d.sources.limits import SHORTEN, Limits
from tt3d.sources.ranges import copy_stretch
from tt3d.sources.remux import Track
from tt3d.sources.retries import retried, wait_until
from tt3d.sources.stretch import Stretch

_MOST_PLAYLIST_BYTES = 1 << 26
_CUT_IT_YOURSELF = "This site gives only the whole of it. Download it and upload the part you want"


@dataclass(frozen=True)
class Segment:
    """One piece of an HLS stream, with all that earlier lines of the playlist say about it."""

    uri: str
    length_s: float
    number: int
    """In the media sequence. An encrypted segment may need it for its key."""
    byte_range: str | None
    key: str | None
    header: tuple[str, ...]
    """The lines that fetch its initialisation section, if it has one."""


def read_segments(text: str) -> list[Segment]:
    """Read an HLS playlist. It raises ValueError for a value that should be a number."""
    segments: list[Segment] = []
    length_s, number, next_byte, byte_range, key = 0.0, 0, 0, None, None
    header: tuple[str, ...] = ()
    for line in filter(None, map(str.strip, text.removeprefix("\ufeff").splitlines())):
        tag, _, value = line.partition(":")
        if tag == "#EXTINF":
            length_s = max(0.0, float(value.partition(",")[0]))
        elif tag == "#EXT-X-MEDIA-SEQUENCE":
            number = int(value)
        elif tag == "#EXT-X-KEY":
            key = line
        elif tag == "#EXT-X-MAP":
            header = (key, line) if key else (line,)
        elif tag == "#EXT-X-BYTERANGE":
            count, _, first = value.partition("@")
            byte_range = f"{int(count)}@{int(first or next_byte)}"
            next_byte = int(first or next_byte) + int(count)
        elif not line.startswith("#"):
            segments.append(Segment(line, length_s, number, byte_range, key, header))
            number, byte_range = number + 1, None
    return segments


def write_playlists(segments: Sequence[Segment]) -> list[str]:
    """Write a playlist for each run of segments that share an initialisation section."""
    return [_playlist(list(run)) for _, run in groupby(segments, lambda one: one.header[-1:])]


def _playlist(segments: Sequence[Segment]) -> str:
    # yt-dlp counts the initialisation section as a segment, so the number comes after it.
    lines = ["#EXTM3U", *segments[0].header, f"#EXT-X-MEDIA-SEQUENCE:{segments[0].number}"]
    key = None
    for segment in segments:
        if segment.key and segment.key != key:
            lines.append(key := segment.key)
        lines.append(f"#EXTINF:{segment.length_s},")
        if segment.byte_range:
            lines.append(f"#EXT-X-BYTERANGE:{segment.byte_range}")
        lines.append(segment.uri)
    return "\n".join([*lines, "#EXT-X-ENDLIST", ""])


def check_whole_length(limits: Limits, length_s: float, stretch: Stretch | None) -> None:
    """Raise LimitError for a video that is too long, and is fetched whole despite any stretch."""
    is_uncut = stretch is not None and stretch.is_small_in(length_s)
    limits.check_length(length_s, _CUT_IT_YOURSELF if is_uncut else SHORTEN)


class StreamFetcher:
    """Downloads into files named `stream-*`. The limit on size is on all of them together."""

    def __init__(
        self, downloader: YoutubeDL, folder: Path, limits: Limits, progress: Callable[[float], None]
    ) -> None:
        self._downloader, self._folder, self._limits = downloader, folder, limits
        self._progress = progress
        self._done_bytes = 0
        self._shares = (0.0, 1.0)
        downloader.add_progress_hook(self._hear)

    def fetch(self, stream: Info, stretch: Stretch | None, *, is_sound: bool) -> Track:
        """Download one stream. The picture comes first, and the sound is small beside it."""
        self._shares = (1.0, 1.0) if is_sound else (0.0, 1.0)
        # YouTube refuses every request until the advert before the video would be over.
        wait_until(stream.get("available_at") or 0, self._heartbeat)
        if stream["protocol"].startswith("m3u8"):
            return self._hls(stream, stretch)
        if stretch and (track := self._stretch(stream, stretch)):
            return track
        check_whole_length(self._limits, stream.get("duration") or 0, stretch)
        self._limits.check_size(self._done_bytes + (stream.get("filesize") or 0))
        return Track([self._download(stream)])

    def _stretch(self, stream: Info, stretch: Stretch) -> Track | None:
        if stream["protocol"] == "http_dash_segments":
            return self._dash(stream, stretch)
        path = self._path(stream, stretch)
        check = self._limits.check_length
        track = copy_stretch(self._downloader, stream, stretch, path, check, self._report)
        self._done_bytes += path.stat().st_size if track else 0
        return track

    def _dash(self, stream: Info, stretch: Stretch) -> Track | None:
        fragments = stream["fragments"]
        if callable(fragments):
            return None
        fragments = list(fragments)
        # Those of a stream that has just ended are all as long, and each has its own header.
        if (each_s := stream.get("target_duration")) and not any(
            one.get("duration") for one in fragments
        ):
            fragments = [one | {"duration": each_s, "fragment_count": None} for one in fragments]
        header = [one for one in fragments[:1] if not one.get("duration")]
        lengths_s = [one.get("duration") or 0.0 for one in fragments[len(header) :]]
        if not all(lengths_s) or not stretch.is_small_in(sum(lengths_s)):
            return None
        rows, start_s = stretch.segments(lengths_s)
        self._limits.check_length(sum(lengths_s[rows]))
        chosen = {"fragments": header + fragments[len(header) :][rows]}
        return Track([self._download(stream | chosen, stretch)], start_s, sum(lengths_s))

    def _hls(self, stream: Info, stretch: Stretch | None) -> Track:
        url, text = self._playlist(stream)
        try:
            segments = read_segments(text)
        except ValueError:
            segments = []
        lengths_s = [segment.length_s for segment in segments]
        start_s, whole_s = 0.0, None
        # An extractor that picks segments by its own marks needs the playlist as it is.
        can_cut = segments and stream.get("format_index") is None
        if can_cut and stretch and stretch.is_small_in(sum(lengths_s)):
            rows, start_s = stretch.segments(lengths_s)
            segments, whole_s = segments[rows], sum(lengths_s)
        length_s = sum(segment.length_s for segment in segments)
        check_whole_length(self._limits, length_s, None if whole_s else stretch)
        playlists = write_playlists(segments) if can_cut else []
        if whole_s is None and len(playlists) < 2:
            return Track([self._download(stream | {"url": url, "hls_media_playlist_data": text})])
        paths, (first, last) = [], self._shares
        for number, playlist in enumerate(playlists):
            step = (last - first) / len(playlists)
            self._shares = (first + number * step, first + (number + 1) * step)
            piece = stream | {"url": url, "hls_media_playlist_data": playlist}
            paths.append(self._download(piece, stretch, number))
        return Track(paths, start_s, whole_s)

    def _playlist(self, stream: Info) -> tuple[str, str]:
        """Its address after redirects, and its text."""
        if text := stream.get("hls_media_playlist_data"):
            return stream["url"], text

        def read() -> tuple[str, str]:
            request = Request(stream["url"], headers=stream.get("http_headers"))
            with self._downloader.urlopen(request) as answer:
                return answer.url, answer.read(_MOST_PLAYLIST_BYTES).decode(errors="ignore")

        return retried(self._downloader, read, self._heartbeat)

    def _path(self, stream: Info, *part: object) -> Path:
        """Named after the format, so that a resumed download never continues another one."""
        name = "".join(map(str, (stream.get("format_id"), *part)))
        return self._folder / f"stream-{hashlib.sha256(name.encode()).hexdigest()[:12]}"

    def _download(self, stream: Info, *part: object) -> Path:
        path = self._path(stream, *part)
        if not self._downloader.dl(str(path), stream)[0] or not path.is_file():
            raise SourceError(NOT_A_VIDEO)
        self._done_bytes += path.stat().st_size
        return path

    def _heartbeat(self) -> None:
        self._report(0, 0.0)

    def _hear(self, status: Info) -> None:
        arrived, total = status.get("downloaded_bytes") or 0, status.get("total_bytes") or 0
        expected = total or status.get("total_bytes_estimate")
        self._report(max(arrived, total), min(arrived / expected, 1.0) if expected else 0.0)

    def _report(self, size_bytes: int, share: float) -> None:
        self._limits.check_size(self._done_bytes + size_bytes)
        first, last = self._shares
        self._progress(first + share * (last - first))
