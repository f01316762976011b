"""Playback clips: H.264 and AAC that every browser plays, on the result's clock."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from types import TracebackType

import av
from av import AudioFrame, Packet, VideoFrame
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.arrays import Floats
from tt3d.domain.errors import VideoError
from tt3d.domain.frame import Frame
from tt3d.video.container import stamp_s
from tt3d.video.decoding import Video
from tt3d.video.pictures import DecodedFrame
from tt3d.video.sound import SAMPLE_RATE, read_sound

_TICK_S = Fraction(1, 90_000)
_SLACK_S = 1e-4
# No B-frames and a keyframe every 25 frames keep scrubbing and stepping back quick. "ultrafast"
# saves only a quarter of the time, and its blocky files are a third larger.
_X264 = {"preset": "superfast", "crf": "25", "x264-params": "keyint=25:bframes=0"}
_SOUND_BITS_S = 64_000
# How long the last frame shows if it is the only one.
_LONE_FRAME_S = 0.04
# ITU-T H.273's numbers. A browser guesses a missing matrix by the picture's size, so it is named.
_BT709, _UNSPECIFIED, _BT601 = 1, 2, 6


def write_clip(video: Video, start_s: float, end_s: float, path: Path) -> None:
    """Write the frames from `start_s`, a frame's time, to `end_s` as an MP4 file."""
    with ClipWriter(video, start_s, end_s, path) as writer:
        for frame in video.frames(start_s, end_s):
            writer.add(frame)


class ClipWriter:
    """`write_clip` for a caller that is decoding the frames anyway.

    Each frame shows at `t_s - start_s`. The file appears whole when the block ends, or not at all.
    """

    def __init__(self, video: Video, start_s: float, end_s: float, path: Path) -> None:
        self._video, self._start_s, self._end_s, self._path = video, start_s, end_s, Path(path)
        self._partial = self._path.with_name(self._path.name + ".part")
        self._scaler = VideoReformatter()
        self._sound: deque[Packet] = deque()
        self._last_tick: int | None = None
        self._frame_ticks = round(_LONE_FRAME_S / _TICK_S)

    def __enter__(self) -> ClipWriter:
        length_s = self._end_s - self._start_s + _LONE_FRAME_S
        samples = read_sound(self._video.path, self._video.origin_s + self._start_s, length_s)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = av.open(f"file:{self._partial}", "w", "mp4", {"movflags": "+faststart"})
        self._stream = self._file.add_stream("libx264", 25, options=_X264)
        # H.264 in 4:2:0 has even sides.
        self._stream.width = self._video.width + self._video.width % 2
        self._stream.height = self._video.height + self._video.height % 2
        self._stream.time_base = self._stream.codec_context.time_base = _TICK_S
        self._stream.codec_context.thread_count = 1
        if samples is not None:
            self._encode_sound(samples)
        return self

    def add(self, frame: Frame) -> None:
        """Frames come in order; those outside the clip are ignored."""
        if not self._start_s - _SLACK_S <= frame.t_s <= self._end_s + _SLACK_S:
            return
        tick = max(round((frame.t_s - self._start_s) / _TICK_S), 0)
        picture = self._picture(frame)
        if self._last_tick is None:
            self._name_colours(picture)
        else:
            self._frame_ticks = tick - self._last_tick
        self._last_tick = tick
        picture.pts, picture.time_base, picture.pict_type = tick, _TICK_S, PictureType.NONE
        self._mux(self._stream.encode(picture))

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        try:
            if kind is None:
                self._finish()
        finally:
            with suppress(av.FFmpegError):
                self._file.close()
            self._partial.unlink(missing_ok=True)

    def _encode_sound(self, samples: Floats) -> None:
        stream = self._file.add_stream("aac", SAMPLE_RATE, {"aac_coder": "fast"}, layout="mono")
        stream.bit_rate = _SOUND_BITS_S
        sound = AudioFrame.from_ndarray(samples[None].astype("float32"), "fltp", "mono")
        sound.sample_rate, sound.pts, sound.time_base = SAMPLE_RATE, 0, Fraction(1, SAMPLE_RATE)
        self._sound.extend([*stream.encode(sound), *stream.encode(None)])

    def _picture(self, frame: Frame) -> VideoFrame:
        source = frame.yuv if isinstance(frame, DecodedFrame) else None
        return self._scaler.reformat(
            source or VideoFrame.from_ndarray(frame.bgr, "bgr24"),
            self._stream.width,
            self._stream.height,
            "yuv420p",
            dst_colorspace=None if source else Colorspace.ITU601,
            src_color_range=source.color_range if source else None,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )

    def _name_colours(self, picture: VideoFrame) -> None:
        codec = self._stream.codec_context
        codec.colorspace = _BT601 if picture.colorspace == _UNSPECIFIED else picture.colorspace
        codec.color_primaries = codec.color_trc = _BT709
        codec.color_range = ColorRange.MPEG

    def _mux(self, packets: list[Packet]) -> None:
        for packet in packets:
            while self._sound and (stamp_s(self._sound[0]) or 0) <= (stamp_s(packet) or 0):
                self._file.mux(self._sound.popleft())
            # The muxer takes lengths from the stamps; only the last frame's is used.
            packet.duration = self._frame_ticks
            self._file.mux(packet)

    def _finish(self) -> None:
        if self._last_tick is None:
            raise VideoError(
                f"The video has no frame from {self._start_s:.1f} to {self._end_s:.1f} s."
            )
        self._mux(self._stream.encode(None))
        self._file.mux(list(self._sound))
        self._file.close()
        self._partial.replace(self._path)
