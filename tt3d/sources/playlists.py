"""Cuts an HLS media playlist into smaller ones that yt-dlp can fetch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby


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
