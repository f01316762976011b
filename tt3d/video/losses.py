"""Notices frames that are lost without an error, as demuxers and decoders do with damage."""

from collections.abc import Callable
from heapq import heappop, heappush

from av import Packet, VideoFrame
from av.video.stream import VideoStream

from tt3d.video.container import frame_rate, is_indexed, stamp_s

# Phones and editors drop a few frames from healthy files whose rate varies.
_LONGEST_HOLE_S = 0.25
# After this many even steps the rate is taken for constant, and then one missing frame counts.
_EVEN_STEPS, _EVEN_SHARE = 8, 0.1
# Other codecs have packets that are not meant to give a picture.
_PICTURE_A_PACKET = ("h264", "hevc")


class Losses:
    """Hears of a stream's packets and of its pictures, each in their own order."""

    def __init__(self, stream: VideoStream, on_damage: Callable[[], None]) -> None:
        self._on_damage, self._frame_s = on_damage, 1 / frame_rate(stream)
        self._is_indexed = is_indexed(stream.container)
        self._is_counted = stream.codec_context.name in _PICTURE_A_PACKET
        self._awaited: list[tuple[float, bool]] = []
        """A heap of the packets' times, and whether each was left undecoded on purpose."""
        self._last_s: float | None = None
        self._even_steps = 0

    def packet(self, packet: Packet, is_dropped: bool) -> None:
        if packet.pts is not None and not packet.is_discard:
            heappush(self._awaited, (stamp_s(packet) or 0.0, is_dropped))

    def picture(self, file_s: float, picture: VideoFrame) -> None:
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
