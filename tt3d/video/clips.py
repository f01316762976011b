"""Playback clips: H.264 and AAC that every browser plays, on the result's clock."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from types import TracebackType

import av
from av import AudioFrame, Packet, VideoFrame
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.arrays import Floats
from tt3d.domain.errors import VideoError
from tt3d.domain.frame import Frame
from tt3d.video.container import open_media, stamp_s
from tt3d.video.decoding import Video
from tt3d.video.pictures import ONE_THREAD, DecodedFrame
from tt3d.video.sound import SAMPLE_RATE, read_sound
from tt3d.video.tone_mapping import BT601, BT709

TICK_S = Fraction(1, 90_000)
# No B-frames and a keyframe every 25 frames keep scrubbing and stepping back quick. A fixed
# quantiser saves the encoder its look at each frame's complexity, which is a third of its time.
_X264 = {"preset": "ultrafast", "qp": "27", "x264-params": "keyint=25:bframes=0:deblock=0,0"}
# ITU-T H.273's number. A browser guesses a missing matrix by the picture's size, so it is named.
_UNSPECIFIED = 2


@dataclass(frozen=True)
class Encoded:
    """One frame as H.264, with its time in the video."""

    t_s: float
    data: bytes
    is_keyframe: bool
    colour_matrix: int


def configure(codec: VideoCodecContext, width: int, height: int, colour_matrix: int) -> None:
    """Set up a libx264 encoder for frames of that size."""
    # H.264 in 4:2:0 has even sides.
    codec.width, codec.height, codec.pix_fmt = width + width % 2, height + height % 2, "yuv420p"
    codec.time_base, codec.framerate = TICK_S, Fraction(25)
    codec.options, codec.thread_count = dict(_X264), 1
    codec.colorspace, codec.color_range = colour_matrix, ColorRange.MPEG
    codec.color_primaries = codec.color_trc = BT709


class Encoder:
    """Encodes frames for a clip. Its first frame is a keyframe."""

    def __init__(self, width: int, height: int) -> None:
        self._size = width, height
        self._codec: VideoCodecContext = av.CodecContext.create("libx264", "w")
        self._scaler = VideoReformatter()
        self._waiting_s: deque[float] = deque()

    def encode(self, frame: Frame) -> list[Encoded]:
        """Take the next frame, and return those that are ready, which may be earlier ones."""
        picture = self._picture(frame.for_display())
        if not self._codec.is_open:
            matrix = BT601 if picture.colorspace == _UNSPECIFIED else picture.colorspace
            configure(self._codec, *self._size, matrix)
        picture.pts, picture.time_base = round(frame.t_s / TICK_S), TICK_S
        picture.pict_type = PictureType.NONE
        self._waiting_s.append(frame.t_s)
        return self._timed(self._codec.encode(picture))

    def flush(self) -> list[Encoded]:
        """Return the last frames. It takes no more after this."""
        return self._timed(self._codec.encode(None)) if self._codec.is_open else []

    def _picture(self, frame: Frame) -> VideoFrame:
        source = frame.yuv if isinstance(frame, DecodedFrame) else None
        width, height = self._size
        return self._scaler.reformat(
            source or VideoFrame.from_ndarray(frame.bgr, "bgr24"),
            width + width % 2,
            height + height % 2,
            "yuv420p",
            dst_colorspace=None if source else Colorspace.ITU601,
            src_color_range=source.color_range if source else None,
            dst_color_range=ColorRange.MPEG,
            **ONE_THREAD,
        )

    def _timed(self, packets: list[Packet]) -> list[Encoded]:
        matrix = self._codec.colorspace
        return [
            Encoded(self._waiting_s.popleft(), bytes(p), p.is_keyframe, matrix) for p in packets
        ]


_SLACK_S = 1e-4
_SOUND_BITS_S = 64_000
# How long the last frame shows if it is the only one.
_LONE_FRAME_S = 0.04
_MP4 = {"movflags": "+faststart"}


def write_clip(video: Video, start_s: float, end_s: float, path: Path) -> None:
    """Write the frames from `start_s`, a frame's time, to `end_s` as an MP4 file."""
    with ClipWriter(video, start_s, end_s, path) as writer:
        for frame in video.frames(start_s, end_s):
            writer.add(frame)


def join_clips(first: Path, second: Path, second_start_s: float, path: Path) -> None:
    """Copy the first clip up to `second_start_s` on its clock, and then the second."""
    with (
        open_media(first) as head,
        open_media(second) as tail,
        av.open(f"file:{path}", "w", "mp4", _MP4) as file,
    ):
        templates = {stream.type: stream for stream in (*tail.streams, *head.streams)}
        streams = {kind: file.add_stream_from_template(one) for kind, one in templates.items()}
        for clip, shift_s, until_s in ((head, 0.0, second_start_s), (tail, second_start_s, None)):
            for packet in clip.demux():
                at_s = stamp_s(packet)
                if at_s is None or packet.pts is None or not packet.time_base:
                    continue
                # Sound begins with a packet of silence before the clip's start.
                if at_s >= 0 if until_s is None else at_s < until_s - _SLACK_S:
                    packet.pts = packet.dts = packet.pts + round(shift_s / packet.time_base)
                    packet.stream = streams[packet.stream.type]
                    file.mux(packet)


def shrink_clip(clip: Path, path: Path, bits_s: int, most_side_px: int) -> None:
    """Write a smaller copy for the web, in which every frame keeps its time and the sound stays."""
    with open_media(clip) as source, av.open(f"file:{path}", "w", "mp4", _MP4) as file:
        given = source.streams.video[0].codec_context
        scale = min(most_side_px / max(given.width, given.height), 1.0)
        stream = file.add_stream("libx264", 25)
        stream.time_base, codec = TICK_S, stream.codec_context
        configure(codec, round(scale * given.width), round(scale * given.height), given.colorspace)
        rate = {"crf": "25", "maxrate": str(bits_s), "bufsize": str(bits_s // 2)}
        codec.options = {"preset": "veryfast", "x264-params": "keyint=50:bframes=0", **rate}
        codec.thread_count = 0
        sounds = {one.index: file.add_stream_from_template(one) for one in source.streams.audio}
        for packet in source.demux():
            if packet.stream.index in sounds:
                if packet.dts is not None:
                    packet.stream = sounds[packet.stream.index]
                    file.mux(packet)
                continue
            for picture in given.decode(packet):
                small = picture.reformat(codec.width, codec.height, interpolation="AREA")
                small.pts, small.time_base = picture.pts, packet.time_base or TICK_S
                small.pict_type = PictureType.NONE
                file.mux(stream.encode(small))
        file.mux(stream.encode(None))


class ClipWriter:
    """`write_clip` for a caller that is decoding the frames anyway.

    Each frame shows at `t_s - start_s`. The file appears whole when the block ends, or not at all.
    """

    def __init__(self, video: Video, start_s: float, end_s: float, path: Path) -> None:
        self._video, self._start_s, self._end_s, self._path = video, start_s, end_s, Path(path)
        self._partial = self._path.with_name(self._path.name + ".part")
        self._encoder: Encoder | None = None
        self._sound: deque[Packet] = deque()
        self._last_tick: int | None = None
        self._frame_ticks = round(_LONE_FRAME_S / TICK_S)

    def __enter__(self) -> ClipWriter:
        length_s = self._end_s - self._start_s + _LONE_FRAME_S
        samples = read_sound(self._video.path, self._video.origin_s + self._start_s, length_s)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = av.open(f"file:{self._partial}", "w", "mp4", _MP4)
        self._stream = self._file.add_stream("libx264", 25)
        self._stream.time_base = TICK_S
        if samples is not None:
            self._encode_sound(samples)
        return self

    def add(self, frame: Frame) -> None:
        """Take the next frame. Those outside the clip are ignored."""
        if self._start_s - _SLACK_S <= frame.t_s <= self._end_s + _SLACK_S:
            self._encoder = self._encoder or Encoder(self._video.width, self._video.height)
            self._mux(self._encoder.encode(frame))

    def copy(self, encoded: Sequence[Encoded]) -> None:
        """Take the next frames, which are encoded already and begin with a keyframe."""
        if self._encoder:
            self._mux(self._encoder.flush())
        self._encoder = None
        self._mux(encoded)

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

    def _mux(self, encoded: Sequence[Encoded]) -> None:
        for one in encoded:
            tick = max(round((one.t_s - self._start_s) / TICK_S), 0)
            if self._last_tick is None:
                # The stream's own encoder only writes the file's header.
                size = self._video.width, self._video.height
                configure(self._stream.codec_context, *size, one.colour_matrix)
            else:
                self._frame_ticks = tick - self._last_tick
            self._last_tick = tick
            while self._sound and (stamp_s(self._sound[0]) or 0) <= tick * TICK_S:
                self._file.mux(self._sound.popleft())
            packet = Packet(one.data)
            packet.stream, packet.time_base, packet.is_keyframe = (
                self._stream,
                TICK_S,
                one.is_keyframe,
            )
            # The muxer takes lengths from the stamps; only the last frame's is used.
            packet.pts, packet.dts, packet.duration = tick, tick, self._frame_ticks
            self._file.mux(packet)

    def _finish(self) -> None:
        self.copy([])
        if self._last_tick is None:
            raise VideoError(
                f"The video has no frame from {self._start_s:.1f} to {self._end_s:.1f} s."
            )
        self._file.mux(list(self._sound))
        self._file.close()
        self._partial.replace(self._path)
