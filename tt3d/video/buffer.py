"""Keeps the frames of play until its rallies are known, so that none is decoded twice."""

from collections import deque
from collections.abc import Iterator
from itertools import dropwhile
from math import inf
from pathlib import Path

import av

from tt3d.domain.frame import Frame
from tt3d.video.clips import ClipWriter, Encoded, Encoder
from tt3d.video.decoding import Video
from tt3d.video.pictures import Converter

RAW_FRAMES = 75
"""While the ball is in play: 100 MB at 720p."""
IDLE_RAW_FRAMES = 102
"""Otherwise. More than a ball tracker looks back, so that dead time is never encoded."""


class FrameBuffer:
    """The newest frames as they are. Older ones that are still wanted are encoded as for a
    playback clip, which needs that anyway, and then take a hundredth of the memory."""

    def __init__(self, video: Video) -> None:
        self._video = video
        self._raw: deque[Frame] = deque()
        self._encoded: list[Encoded] = []
        self._encoder: Encoder | None = None

    def add(self, frame: Frame, needed_from_s: float, is_play: bool) -> None:
        """Take the next frame, and forget those from before `needed_from_s`."""
        self._raw.append(frame.lean())
        while self._raw and self._raw[0].t_s < needed_from_s:
            self._raw.popleft()
        self.compress(RAW_FRAMES if is_play else IDLE_RAW_FRAMES)

    def compress(self, raw_frames: int = 0) -> None:
        """Encode all but the newest so many frames."""
        while len(self._raw) > raw_frames:
            self._encoder = self._encoder or Encoder(self._video.width, self._video.height)
            self._encoded += self._encoder.encode(self._raw.popleft())

    def release(self, until_s: float) -> None:
        """Forget the frames up to that time."""
        self._flush()
        self._encoded = self._from_keyframe(until_s, inf)
        if self._encoded and self._encoded[-1].t_s <= until_s:
            self._encoded = []
        while self._raw and self._raw[0].t_s <= until_s:
            self._raw.popleft()

    def frames(self, start_s: float, end_s: float) -> Iterator[Frame]:
        """Give the frames from `start_s` to `end_s`, both included."""
        self._flush()
        yield from self._decoded(self._from_keyframe(start_s, end_s), start_s)
        # In the same colours as those that were encoded.
        yield from (one.lean().for_display() for one in self._raw if start_s <= one.t_s <= end_s)

    def write_clip(self, start_s: float, end_s: float, path: Path) -> None:
        """Write a playback clip. What is encoded already is copied, from a keyframe on."""
        self._flush()
        encoded = self._from_keyframe(start_s, end_s)
        copied = list(dropwhile(lambda one: one.t_s < start_s or not one.is_keyframe, encoded))
        with ClipWriter(self._video, start_s, end_s, path) as writer:
            for frame in self._decoded(encoded[: len(encoded) - len(copied)], start_s):
                writer.add(frame)
            writer.copy(copied)
            for frame in self._raw:
                writer.add(frame)

    def _flush(self) -> None:
        if self._encoder:
            self._encoded += self._encoder.flush()
        self._encoder = None

    def _from_keyframe(self, start_s: float, end_s: float) -> list[Encoded]:
        """All that it takes to decode the frames between the two times."""
        if not self._encoded or self._encoded[-1].t_s < start_s:
            return []
        keys_s = (one.t_s for one in self._encoded if one.is_keyframe and one.t_s <= start_s)
        first_s = max(keys_s, default=start_s)
        return [one for one in self._encoded if first_s <= one.t_s <= end_s]

    def _decoded(self, encoded: list[Encoded], start_s: float) -> Iterator[Frame]:
        decoder = av.CodecContext.create("h264", "r")
        decoder.thread_count = 1
        converter = Converter(self._video.geometry.upright())
        packets = [*(av.Packet(one.data) for one in encoded), None]
        pictures = (picture for packet in packets for picture in decoder.decode(packet))
        for one, picture in zip(encoded, pictures, strict=False):
            if one.t_s >= start_s:
                yield converter.frame(one.t_s, converter.shrink(picture))
