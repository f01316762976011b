"""Opening a media file safely, and finding a time in it."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path

import av
from av import Packet
from av.audio.stream import AudioStream
from av.container import Container, InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from tt3d.domain.errors import SourceError, VideoError

# Playlists and scripts (HLS, DASH, concat) name other files, so they are not among these.
_FORMATS = (
    "mov,matroska,mpegts,avi,flv,asf,mpeg,ogg,mxf,dv,yuv4mpegpipe,gif,aac,mp3,"
    "jpeg_pipe,png_pipe,webp_pipe,bmp_pipe,tiff_pipe"
)
SAFE_OPTIONS = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
# A read of a damaged file can also fail in Python's own file object.
READ_ERRORS = (av.FFmpegError, OSError)
# Decoding order and showing order differ by less than this.
_REORDER_S = 1.0


@contextmanager
def open_media(path: Path) -> Iterator[InputContainer]:
    """Open a media file for reading.

    FFmpeg gets the bytes but neither the name nor any protocol, so it can open nothing else.
    """
    if not path.is_file():
        raise SourceError(f"{path} is a folder." if path.is_dir() else f"There is no file {path}.")
    with ExitStack() as stack:
        try:
            named = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise SourceError(f"Cannot read {path}: {error.strerror}.") from error
        file = stack.enter_context(open(named.fileno(), "rb", closefd=False))
        try:
            container = av.open(
                file, "r", container_options=SAFE_OPTIONS, metadata_errors="replace"
            )
        except READ_ERRORS as error:
            raise VideoError(_why_unreadable(path)) from error
        with container:
            yield container


def video_stream(container: InputContainer) -> VideoStream | None:
    """Choose the largest picture that is not cover art, set to decode on the calling thread."""
    streams = [
        stream
        for stream in container.streams.video
        if stream.codec_context and not stream.disposition & Disposition.attached_pic
    ]
    for stream in streams:
        stream.codec_context.thread_count = 1
    return max(streams, key=lambda stream: stream.width * stream.height, default=None)


def sound_stream(container: Container) -> AudioStream | None:
    """Choose the sound that a player would play: the default track, or else the first."""
    streams = [stream for stream in container.streams.audio if stream.codec_context]
    return max(streams, key=lambda one: bool(one.disposition & Disposition.default), default=None)


def start_timecode(container: Container) -> str | None:
    """Read the camera's timecode of the first frame, such as "09:24:53:14", if the file has one."""
    for metadata in (container.metadata, *(stream.metadata for stream in container.streams)):
        tags = {name.lower(): value for name, value in metadata.items()}
        if re.fullmatch(r"\d\d:\d\d:\d\d[:;.]\d{2,3}", tags.get("timecode", "")):
            return tags["timecode"]
    return None


def demux(container: InputContainer) -> Iterator[Packet]:
    """Read every stream's packets. It raises READ_ERRORS."""
    # At the end PyAV trips over streams that appeared midway, as damage to MPEG-TS makes them.
    with suppress(IndexError):
        yield from container.demux()


def is_indexed(container: Container) -> bool:
    """Say whether the file lists every packet. If not, a demuxer can skip damage unnoticed."""
    return "mov" in container.format.name


def stamp_s(packet: Packet) -> float | None:
    """Give the time at which a packet is shown, on the file's clock."""
    ticks = packet.dts if packet.pts is None else packet.pts
    return None if ticks is None or not packet.time_base else float(ticks * packet.time_base)


@contextmanager
def packets_from(
    path: Path, start_s: float | None
) -> Iterator[tuple[VideoStream, Iterator[Packet]]]:
    """Open the picture's stream, and read all packets from a keyframe at or before `start_s`.

    `start_s` is on the file's clock; None is the beginning. The packets raise READ_ERRORS.
    """
    # Without an index (MPEG-TS, a cut-off file) a seek lands anywhere, so it is checked.
    back_s = 0.0
    while True:
        with open_media(path) as container:
            stream = video_stream(container)
            if stream is None:
                raise VideoError("The file is not a video: it has no picture that can be decoded.")
            if start_s is None or start_s - back_s <= (container.start_time or 0) / av.time_base:
                yield stream, demux(container)
                return
            if (packets := _seek(container, stream, start_s - back_s, start_s)) is not None:
                yield stream, packets
                return
        back_s = 2 * back_s + _REORDER_S


def _seek(
    container: InputContainer, stream: VideoStream, to_s: float, latest_s: float
) -> Iterator[Packet] | None:
    with suppress(*READ_ERRORS):
        container.seek(int(to_s / (stream.time_base or 1)), stream=stream)
        packets = demux(container)
        for packet in packets:
            if packet.stream is not stream or (at_s := stamp_s(packet)) is None:
                continue
            if packet.is_keyframe and at_s <= latest_s:
                return chain([packet], packets)
            if at_s > latest_s + _REORDER_S:
                break
    return None


def readable_ends_s(path: Path, near_s: float | None) -> tuple[float, float]:
    """Find where the picture and where all streams really end, on the file's clock.

    A header can promise more than a cut-off file holds, and a live recording's promises nothing.
    """
    picture_s = all_s = -float("inf")
    with packets_from(path, near_s) as (stream, packets), suppress(*READ_ERRORS):
        frame_s = 1 / frame_rate(stream)
        for packet in packets:
            if (at_s := stamp_s(packet)) is not None and not packet.is_discard:
                all_s = max(all_s, at_s + float((packet.duration or 0) * (packet.time_base or 0)))
                if packet.stream is stream:
                    picture_s = max(picture_s, at_s + frame_s)
    return picture_s, all_s


def frame_rate(stream: VideoStream) -> float:
    """Give the file's usual frames a second, repeats included."""
    rates = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
    # With uneven stamps FFmpeg may guess the rate of the clock itself, 1000 or 90000.
    return next((rate for rate in rates if rate < 1000), 25.0)


def _why_unreadable(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    if not head:
        return "The file is not a video: it is empty."
    if head[4:8] == b"ftyp":
        return (
            "The video is cut off or damaged, and its index is missing. Copy or download it again."
        )
    return "The file is not a video. TT3D reads MP4, MOV, MKV, WebM, TS, AVI and the like."
