"""Leaves out the frames that come faster than an analysis needs, undecoded where the codec allows.

Most encoders make every second frame one that no other is predicted from. Its packet can be
dropped, which saves about half of the decoding and changes no other picture.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import TypeVar

from av import Packet
from av.video.stream import VideoStream

from tt3d.video.container import stamp_s

USUAL_GAP_S = 0.042
"""Just over a frame at 24 fps. With half of 60 frames a second, speed moves by about 1%."""
HIGH_RATE_FPS = 90
"""Such video is filmed for its detail, and has no streaks to measure, so it keeps twice as many."""
# A frame that need not even be decoded is worth a somewhat longer gap.
_UNDECODED_STRETCH = 1.25
# Pictures are stored out of order by fewer than this.
_REORDERED = 32

_Picture = TypeVar("_Picture")


def longest_gap_s(file_fps: float, time_scale: float = 1.0) -> float:
    """Give the gap that thinning may leave. Sped-up video has fewer frames to spare."""
    return USUAL_GAP_S * min(time_scale, 0.5 if file_fps >= HIGH_RATE_FPS else 1.0)


def thinned(
    pictures: Iterable[tuple[float, _Picture]], thinning: "Thinning"
) -> Iterator[tuple[float, _Picture]]:
    """Leave out each timed picture whose neighbours are close enough to each other."""
    kept_s = -float("inf")
    for picture, coming in pairwise(chain(pictures, [None])):
        assert picture is not None
        if coming is None or coming[0] - kept_s > thinning.gap_s:
            kept_s = picture[0]
            yield picture


class Thinning:
    """Thins one reading of a video. `gap_s` is the longest gap to leave, and may change."""

    def __init__(self, gap_s: float) -> None:
        self.gap_s = gap_s
        self.needless_before_s = -float("inf")
        """On the file's clock. Earlier pictures are decoded only for later ones to refer to."""
        self._sent_s: deque[float] = deque(maxlen=_REORDERED)
        self._top_layer = 0

    def drops(self, packet: Packet, stream: VideoStream) -> bool:
        """Say whether the file's next packet is left out. If not, it has to be decoded."""
        at_s = stamp_s(packet)
        if at_s is None or packet.pts is None:
            return False
        if at_s < self.needless_before_s:
            return self._is_unreferenced(packet, stream)
        if not self.gap_s:
            return False
        length_s = float((packet.duration or 0) * (packet.time_base or 0)) or self.gap_s
        before_s = max((t_s for t_s in self._sent_s if t_s < at_s), default=-float("inf"))
        after_s = min((t_s for t_s in self._sent_s if t_s > at_s), default=at_s + length_s)
        is_spare = after_s - before_s <= _UNDECODED_STRETCH * self.gap_s
        if is_spare and self._is_unreferenced(packet, stream):
            return True
        self._sent_s.append(at_s)
        return False

    def _is_unreferenced(self, packet: Packet, stream: VideoStream) -> bool:
        """By the header of the picture's first slice: H.264 section 7.4.1, H.265 table 7-1."""
        codec = stream.codec_context
        if codec.name not in ("h264", "hevc"):
            return False
        for first, second in _unit_headers(bytes(packet), (codec.extradata or b"")[:1] == b"\1"):
            if codec.name == "h264" and 1 <= first & 0x1F <= 5:
                return not first & 0x60
            if codec.name == "hevc" and (kind := first >> 1 & 0x3F) < 32:
                # A higher temporal layer may still refer to it.
                self._top_layer = max(self._top_layer, second & 7)
                return kind < 16 and kind % 2 == 0 and second & 7 == self._top_layer
        return False


def _unit_headers(data: bytes, has_lengths: bool) -> Iterator[bytes]:
    """The first two bytes of each NAL unit. MP4 gives their lengths, and MPEG-TS start codes."""
    at = 0
    while at + 6 <= len(data):
        if has_lengths:
            yield data[at + 4 : at + 6]
            at += 4 + int.from_bytes(data[at : at + 4])
        elif (at := data.find(b"\0\0\1", at, -2) + 3) >= 3:
            yield data[at : at + 2]
        else:
            return
