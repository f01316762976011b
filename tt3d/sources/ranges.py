"""Copies a stretch out of a file on a server, by asking only for the bytes that hold it."""

import hashlib
import io
import re
from collections.abc import Callable
from pathlib import Path

import av
from av.container import InputContainer
from yt_dlp import YoutubeDL
from yt_dlp.networking import Request
from yt_dlp.networking.exceptions import HTTPError, TransportError

from tt3d.sources.formats import Info
from tt3d.sources.remux import Track, writing
from tt3d.sources.retries import is_passing, retried
from tt3d.sources.stretch import Stretch
from tt3d.video.container import READ_ERRORS, SAFE_OPTIONS, demux, sound_stream, video_stream

BLOCK_SUFFIX = ".block"
"""Of the files that keep what has arrived, so that a later try goes on from there."""
# A request after a jump is small, and each one that follows on doubles. YouTube slows larger ones.
_FIRST_BLOCK_BYTES, _LARGEST_BLOCK_BYTES = 1 << 16, 1 << 23
# What servers answer to a Range header that they do not understand.
_RANGE_REFUSALS = (400, 405, 416, 501)


class _NoRangesError(Exception):
    """The server sends the whole file or nothing."""


class _RemoteFile(io.RawIOBase):
    """FFmpeg takes a failed read for the file's end, so the error is kept in `failure`."""

    def __init__(
        self, downloader: YoutubeDL, stream: Info, path: Path, on_bytes: Callable[[int], None]
    ) -> None:
        self.failure: BaseException | None = None
        self._downloader, self._stream, self._on_bytes = downloader, stream, on_bytes
        self._at = self._size = 0
        self._lengths: dict[int, int] = {}
        """Of the blocks on the disk, by their first byte."""
        head = self._fetch(0, _FIRST_BLOCK_BYTES)
        # Blocks from an earlier try are used only if the file has the same size and beginning.
        version = hashlib.sha256(b"%d %b" % (self._size, head)).hexdigest()[:8]
        self._prefix = path.with_name(f"{path.name}-{version}")
        for block in path.parent.glob(f"{self._prefix.name}-*{BLOCK_SUFFIX}"):
            self._lengths[int(block.stem.rpartition("-")[2])] = block.stat().st_size
        self._keep(0, head)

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
        try:
            first = self._block_at(self._at)
            with self._path(first).open("rb") as block:
                block.seek(self._at - first)
                piece = block.read(size)
        except BaseException as error:
            self.failure, piece = error, b""
        self._at += len(piece)
        return piece

    def _path(self, first: int) -> Path:
        return self._prefix.with_name(f"{self._prefix.name}-{first}{BLOCK_SUFFIX}")

    def _block_at(self, at: int) -> int:
        """The first byte of a block that holds this one. It is fetched if there is none."""
        count = _FIRST_BLOCK_BYTES
        for first, length in self._lengths.items():
            if first <= at < first + length:
                return first
            if first + length == at:
                count = max(count, 2 * length)
        self._keep(at, self._fetch(at, min(count, _LARGEST_BLOCK_BYTES)))
        return at

    def _keep(self, first: int, block: bytes) -> None:
        self._path(first).write_bytes(block)
        self._lengths[first] = len(block)
        self._report()

    def _report(self) -> None:
        self._on_bytes(sum(self._lengths.values()))

    def _fetch(self, first: int, count: int) -> bytes:
        def is_worth_it(error: Exception) -> bool:
            # The site's own clock may say that its advert is not quite over.
            is_refused = isinstance(error, HTTPError) and error.status == 403
            return is_passing(error) or (is_refused and bool(self._stream.get("available_at")))

        return retried(
            self._downloader, lambda: self._request(first, count), self._report, is_worth_it
        )

    def _request(self, first: int, count: int) -> bytes:
        """If the connection breaks, what has arrived by then is the block."""
        headers = {**self._stream.get("http_headers", {}), "Accept-Encoding": "identity"}
        headers["Range"] = f"bytes={first}-{first + count - 1}"
        block = bytearray()
        try:
            with self._downloader.urlopen(Request(self._stream["url"], headers=headers)) as answer:
                given = re.fullmatch(
                    r"bytes (\d+)-\d+/(\d+)", answer.headers.get("Content-Range", "")
                )
                if not given or int(given[1]) != first:
                    raise _NoRangesError
                self._size = int(given[2])
                while len(block) < count and (piece := answer.read(_FIRST_BLOCK_BYTES)):
                    block += piece
        except HTTPError as error:
            if error.status in _RANGE_REFUSALS:
                raise _NoRangesError from error
            raise
        except TransportError:
            if not block:
                raise
        if not block:
            raise TransportError("Incomplete read: the server sent none of the bytes")
        return bytes(block)


def copy_stretch(
    downloader: YoutubeDL,
    stream: Info,
    stretch: Stretch,
    path: Path,
    check_length: Callable[[float], None],
    report: Callable[[int, float], None],
) -> Track | None:
    """Write the stretch to `path`, or return None if the whole is better or the only way.

    `report` gets the bytes that have arrived and the share that is done.
    """
    shares = [0.0]
    try:
        file = _RemoteFile(downloader, stream, path, lambda fetched: report(fetched, shares[0]))
    except _NoRangesError:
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
    streams = [stream for stream in (video_stream(source), sound_stream(source)) if stream]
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
