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
from tt3d.sources.limits import Limits
from tt3d.sources.ranges import copy_stretch
from tt3d.sources.remux import Track
from tt3d.sources.stretch import Stretch


@dataclass(frozen=True)
class Segment:
    """With all that earlier lines of the playlist say about it."""

    uri: str
    length_s: float
    number: int
    """In the media sequence. An encrypted segment may need it for its key."""
    byte_range: str | None
    key: str | None
    header: tuple[str, ...]
    """The lines that fetch its initialisation section, if it has one."""


def read_segments(text: str) -> list[Segment]:
    """Raises ValueError for a length, a range or a sequence number that is not a number."""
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
    """One for each run of segments that share an initialisation section."""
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


_MOST_PLAYLIST_BYTES = 1 << 26


class StreamFetcher:
    """Its files are `stream-*` in the folder. The limit on size is on all of them together."""

    def __init__(
        self, downloader: YoutubeDL, folder: Path, limits: Limits, progress: Callable[[float], None]
    ) -> None:
        self._downloader, self._folder, self._limits = downloader, folder, limits
        self._progress = progress
        self._done_bytes = 0
        self._shares = (0.0, 1.0)
        downloader.add_progress_hook(self._hear)

    def fetch(self, stream: Info, stretch: Stretch | None, *, is_sound: bool) -> Track:
        """The picture comes first, and the sound is small beside it."""
        self._shares = (1.0, 1.0) if is_sound else (0.0, 1.0)
        if stream["protocol"].startswith("m3u8"):
            return self._hls(stream, stretch)
        if stretch and (track := self._stretch(stream, stretch)):
            return track
        self._limits.check_length(stream.get("duration") or 0)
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
        if not isinstance(fragments, list):
            return None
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
        self._limits.check_length(sum(segment.length_s for segment in segments))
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
        request = Request(stream["url"], headers=stream.get("http_headers"))
        with self._downloader.urlopen(request) as answer:
            return answer.url, answer.read(_MOST_PLAYLIST_BYTES).decode(errors="ignore")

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

    def _hear(self, status: Info) -> None:
        arrived, total = status.get("downloaded_bytes") or 0, status.get("total_bytes") or 0
        expected = total or status.get("total_bytes_estimate")
        self._report(max(arrived, total), min(arrived / expected, 1.0) if expected else 0.0)

    def _report(self, size_bytes: int, share: float) -> None:
        self._limits.check_size(self._done_bytes + size_bytes)
        first, last = self._shares
        self._progress(first + share * (last - first))
