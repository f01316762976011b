"""Copies a stretch out of a file on a server, by asking only for the bytes that hold it."""

import io
import re
from collections.abc import Callable
from pathlib import Path

import av
from av.container import InputContainer
from yt_dlp import YoutubeDL
from yt_dlp.networking import Request
from yt_dlp.networking.exceptions import RequestError, TransportError

from tt3d.sources.formats import Info
from tt3d.sources.remux import Track, sound_of, writing
from tt3d.sources.stretch import Stretch
from tt3d.video.container import READ_ERRORS, SAFE_OPTIONS, demux, video_stream

# A request after a jump is small, and each one that follows on doubles. YouTube slows larger ones.
_FIRST_BLOCK_BYTES, _LARGEST_BLOCK_BYTES = 1 << 16, 1 << 23
_TRIES = 4


class _NoRangesError(Exception):
    """The server sends the whole file or nothing."""


class _RemoteFile(io.RawIOBase):
    """FFmpeg takes a failed read for the file's end, so the error is kept in `failure`."""

    def __init__(
        self, downloader: YoutubeDL, stream: Info, on_bytes: Callable[[int], None]
    ) -> None:
        self.failure: BaseException | None = None
        self._downloader, self._stream, self._on_bytes = downloader, stream, on_bytes
        self._at = self._size = self._fetched = 0
        self._blocks: list[tuple[int, bytes]] = []
        self._fetch(0, _FIRST_BLOCK_BYTES)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._size}[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        if self.failure or not 0 <= self._at < self._size:
            return b""
        for first, block in self._blocks:
            if first <= self._at < first + len(block):
                piece = block[self._at - first : self._at - first + size]
                self._at += len(piece)
                return piece
        sizes = [2 * len(block) for first, block in self._blocks if first + len(block) == self._at]
        try:
            self._fetch(self._at, min(max(_FIRST_BLOCK_BYTES, *sizes, 0), _LARGEST_BLOCK_BYTES))
        except BaseException as error:
            self.failure = error
        return self.read(size)

    def _fetch(self, first: int, count: int, tries: int = _TRIES) -> None:
        headers = {**self._stream.get("http_headers", {}), "Accept-Encoding": "identity"}
        headers["Range"] = f"bytes={first}-{first + count - 1}"
        try:
            with self._downloader.urlopen(Request(self._stream["url"], headers=headers)) as answer:
                given = re.fullmatch(
                    r"bytes (\d+)-\d+/(\d+)", answer.headers.get("Content-Range", "")
                )
                if not given or int(given[1]) != first or not (block := answer.read(count)):
                    raise _NoRangesError
        except TransportError:
            if tries == 1:
                raise
            return self._fetch(first, count, tries - 1)
        self._size, self._fetched = int(given[2]), self._fetched + len(block)
        # A few, since sound and picture may be read from different places.
        self._blocks = [(first, block), *self._blocks[:3]]
        self._on_bytes(self._fetched)


def copy_stretch(
    downloader: YoutubeDL,
    stream: Info,
    stretch: Stretch,
    path: Path,
    check_length: Callable[[float], None],
    report: Callable[[int, float], None],
) -> Track | None:
    """None if the whole is better, or the only way. `report` gets bytes and the share done."""
    shares = [0.0]
    try:
        file = _RemoteFile(downloader, stream, lambda fetched: report(fetched, shares[0]))
    except (_NoRangesError, RequestError):
        return None
    track = None
    try:
        with av.open(
            file, "r", container_options=SAFE_OPTIONS, metadata_errors="replace"
        ) as source:
            track = _copy(source, stretch, path, check_length, shares)
    except READ_ERRORS:
        pass
    if file.failure or track is None:
        path.unlink(missing_ok=True)
        if isinstance(file.failure, _NoRangesError | None):
            return None
        raise file.failure
    return track


def _copy(
    source: InputContainer,
    stretch: Stretch,
    path: Path,
    check_length: Callable[[float], None],
    shares: list[float],
) -> Track | None:
    streams = [stream for stream in (video_stream(source), sound_of(source)) if stream]
    whole_s = (source.duration or 0) / av.time_base
    if not streams or not streams[0].time_base or not stretch.is_small_in(whole_s):
        return None
    check_length(stretch.length_s(whole_s))
    leading, tick_s = streams[0], streams[0].time_base
    zero_s, start_s = float((leading.start_time or 0) * tick_s), None
    if stretch.from_s:
        source.seek(int((zero_s + min(stretch.from_s, whole_s)) / tick_s), stream=leading)
    with writing(path, "matroska") as output:
        copies = {one: output.add_stream_from_template(one, opaque=True) for one in streams}
        for packet in demux(source):
            if packet.stream not in copies or packet.pts is None or not packet.time_base:
                continue
            at_s = float(packet.pts * packet.time_base) - zero_s
            if start_s is None and packet.stream is leading and packet.is_keyframe:
                if at_s < 0 and leading.type == "video":
                    return None  # Matroska cannot hide the frames before the first one shown.
                start_s = max(at_s, 0.0)
            if at_s > stretch.until_s and packet.stream is leading and packet.is_keyframe:
                break
            if start_s is not None and at_s >= start_s:
                shares[0] = min((at_s - start_s) / max(stretch.length_s(whole_s), 1.0), 1.0)
                packet.stream = copies[packet.stream]
                output.mux(packet)
    return None if start_s is None else Track([path], start_s, whole_s)
