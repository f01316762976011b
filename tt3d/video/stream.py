"""A file's pictures in order, each with its timestamp: progressive, and past any damage."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from heapq import heappop, heappush
from itertools import chain, groupby, islice
from pathlib import Path
from typing import NamedTuple, cast

import av
import av.filter
from av import Packet, VideoFrame
from av.video.stream import VideoStream

from tt3d.video.container import READ_ERRORS, frame_rate, is_indexed, packets_from, stamp_s
from tt3d.video.thinning import Thinning

# Phones and editors drop a few frames from healthy files whose rate varies.
_LONGEST_HOLE_S = 0.25
# After this many even steps the rate is taken for constant, and then one missing frame counts.
_EVEN_STEPS, _EVEN_SHARE = 8, 0.1
# Other codecs have packets that are not meant to give a picture.
_PICTURE_A_PACKET = ("h264", "hevc")


class Losses:
    """Notices lost pictures by comparing a stream's packets with what they decode to."""

    def __init__(self, stream: VideoStream, on_damage: Callable[[], None]) -> None:
        self._on_damage, self._frame_s = on_damage, 1 / frame_rate(stream)
        self._is_indexed = is_indexed(stream.container)
        self._is_counted = stream.codec_context.name in _PICTURE_A_PACKET
        self._awaited: list[tuple[float, bool]] = []
        """A heap of the packets' times, and whether each was left undecoded on purpose."""
        self._last_s: float | None = None
        self._even_steps = 0

    def packet(self, packet: Packet, is_dropped: bool) -> None:
        """Note a packet, from which a picture is then expected unless it was dropped."""
        if packet.pts is not None and not packet.is_discard:
            heappush(self._awaited, (stamp_s(packet) or 0.0, is_dropped))

    def picture(self, file_s: float, picture: VideoFrame) -> None:
        """Note a picture, and report damage if one that should have come before it did not."""
        while self._awaited and self._awaited[0][0] < file_s + self._frame_s / 100:
            at_s, is_dropped = heappop(self._awaited)
            # After a seek the first packets may refer to earlier ones, and a field may be a packet.
            if self._last_s is None or picture.interlaced_frame or at_s > file_s - 1e-4:
                continue
            if is_dropped:
                self._step_to(at_s)
            elif self._is_counted and at_s > self._last_s:
                self._on_damage()
        self._step_to(file_s)

    def _step_to(self, file_s: float) -> None:
        """A file with an index has every packet, so a hole in it was meant."""
        if self._last_s is not None and not self._is_indexed:
            hole_s = file_s - self._last_s - self._frame_s
            is_constant = self._even_steps >= _EVEN_STEPS
            if hole_s > ((1 - _EVEN_SHARE) * self._frame_s if is_constant else _LONGEST_HOLE_S):
                self._on_damage()
            is_even = abs(hole_s) < _EVEN_SHARE * self._frame_s
            self._even_steps = self._even_steps + 1 if is_even else 0
        self._last_s = file_s


# Closer stamps than this are one moment, stamped twice.
_SHORTEST_STEP_S = 5e-4


class Stamped(NamedTuple):
    """A picture and when the file shows it, in seconds."""

    file_s: float
    picture: VideoFrame


def read_pictures(
    path: Path,
    start_s: float | None,
    on_damage: Callable[[], None],
    thinning: Thinning | None = None,
) -> Generator[Stamped, None, None]:
    """Decode from the keyframe before `start_s`, on the file's clock, to the end."""
    with packets_from(path, start_s) as (stream, packets):
        losses = Losses(stream, on_damage)
        pictures = _decoded(stream, _wanted(stream, packets, thinning, losses), on_damage)
        stamped = _stamped(pictures, stream, losses)
        yield from _progressive(_rising(stamped, on_damage))


def read_keyframe(path: Path, at_s: float) -> Stamped | None:
    """Decode the keyframe at or before a time on the file's clock, and if possible nothing else."""
    with packets_from(path, at_s) as (stream, packets):
        own = (packet for packet in packets if packet.stream is stream and packet.size)
        pictures = _decoded(stream, islice(own, 1), lambda: None)
        alone = next(_stamped(pictures, stream, Losses(stream, lambda: None)), None)
        if alone and not (alone.picture.interlaced_frame or _is_in_decoding_order(stream)):
            return alone
    with closing(read_pictures(path, at_s, lambda: None)) as following:
        return next(following, None)


def _is_in_decoding_order(stream: VideoStream) -> bool:
    """AVI and ASF store no showing times: a picture is shown when the decoder lets it out."""
    return stream.container.format.name in ("avi", "asf")


def _wanted(
    stream: VideoStream, packets: Iterable[Packet], thinning: Thinning | None, losses: Losses
) -> Iterator[Packet]:
    own = (packet for packet in packets if packet.stream is stream and packet.size)
    # Without showing times there is no telling which packet is which picture.
    if _is_in_decoding_order(stream):
        yield from own
        return
    for packet in own:
        is_dropped = thinning is not None and thinning.drops(packet, stream)
        losses.packet(packet, is_dropped)
        if not is_dropped:
            yield packet


def _decoded(
    stream: VideoStream, packets: Iterable[Packet], on_damage: Callable[[], None]
) -> Iterator[VideoFrame]:
    def decode(packet: Packet | None) -> list[VideoFrame]:
        try:
            pictures = stream.decode(packet)
        except av.FFmpegError:
            on_damage()
            return []
        if (packet is not None and packet.is_corrupt) or any(p.is_corrupt for p in pictures):
            on_damage()
        return pictures

    try:
        for packet in packets:
            yield from decode(packet)
    except READ_ERRORS:
        on_damage()
    yield from decode(None)


def _stamped(
    pictures: Iterable[VideoFrame], stream: VideoStream, losses: Losses
) -> Iterator[Stamped]:
    in_decoding_order = _is_in_decoding_order(stream)
    frame_s = 1 / frame_rate(stream)
    last_s: float | None = None
    for picture in pictures:
        ticks = picture.dts if in_decoding_order else picture.pts
        due_s = 0.0 if last_s is None else last_s + frame_s
        file_s = due_s if ticks is None else float(ticks * (stream.time_base or 0))
        losses.picture(file_s, picture)
        last_s = file_s
        yield Stamped(file_s, picture)


def _rising(stamped: Iterator[Stamped], on_damage: Callable[[], None]) -> Iterator[Stamped]:
    """Drop pictures whose stamp is out of order. One wild stamp must not outlaw all that follow."""
    last_s = -float("inf")
    held = next(stamped, None)
    for coming in stamped:
        if held is None or last_s < coming.file_s < held.file_s:
            on_damage()
            held = coming
        elif coming.file_s > held.file_s + _SHORTEST_STEP_S:
            yield held
            last_s, held = held.file_s, coming
        elif coming.file_s < held.file_s:
            on_damage()
    if held is not None:
        yield held


def _progressive(stamped: Iterable[Stamped]) -> Iterator[Stamped]:
    for _, run in groupby(
        stamped, lambda s: (s.picture.width, s.picture.height, s.picture.format.name)
    ):
        yield from _progressive_run(run)


def _progressive_run(run: Iterator[Stamped]) -> Iterator[Stamped]:
    """Pictures of one size and format, which is all that a filter takes."""
    for item in run:
        if item.picture.interlaced_frame:
            yield from _deinterlaced(item, run)
            return
        yield item


def _deinterlaced(first: Stamped, rest: Iterable[Stamped]) -> Iterator[Stamped]:
    """A whole picture from each frame's first field."""
    graph = av.filter.Graph()
    if hasattr(graph, "threads"):  # PyAV 15, which Apple silicon gets, has no such setting.
        graph.threads = 1
    picture = first.picture
    graph.link_nodes(
        graph.add_buffer(
            width=picture.width,
            height=picture.height,
            format=picture.format,
            time_base=Fraction(1, 25),
        ),
        graph.add("bwdif", "mode=send_frame:deint=interlaced"),
        graph.add("buffersink"),
    ).configure()
    waiting_s: deque[float] = deque()
    for item in chain([first], rest, [None]):
        if item is not None:
            waiting_s.append(item.file_s)
        graph.push(None if item is None else item.picture)
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                whole = cast(VideoFrame, graph.pull())
                yield Stamped(waiting_s.popleft(), whole)
