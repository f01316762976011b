"""H.264 for playback clips. Every encoder has the same settings, so their output can be joined."""

from collections import deque
from dataclasses import dataclass
from fractions import Fraction

import av
from av import Packet, VideoFrame
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from tt3d.domain.frame import Frame
from tt3d.video.pictures import ONE_THREAD, DecodedFrame

TICK_S = Fraction(1, 90_000)
# No B-frames and a keyframe every 25 frames keep scrubbing and stepping back quick. A fixed
# quantiser saves the encoder its look at each frame's complexity, which is a third of its time.
_X264 = {"preset": "ultrafast", "qp": "27", "x264-params": "keyint=25:bframes=0:deblock=0,0"}
# ITU-T H.273's numbers. A browser guesses a missing matrix by the picture's size, so it is named.
_BT709, _UNSPECIFIED, _BT601 = 1, 2, 6


@dataclass(frozen=True)
class Encoded:
    """One frame."""

    t_s: float
    data: bytes
    is_keyframe: bool
    colour_matrix: int


def configure(codec: VideoCodecContext, width: int, height: int, colour_matrix: int) -> None:
    """Sets up a libx264 encoder for frames of that size."""
    # H.264 in 4:2:0 has even sides.
    codec.width, codec.height, codec.pix_fmt = width + width % 2, height + height % 2, "yuv420p"
    codec.time_base, codec.framerate = TICK_S, Fraction(25)
    codec.options, codec.thread_count = dict(_X264), 1
    codec.colorspace, codec.color_range = colour_matrix, ColorRange.MPEG
    codec.color_primaries = codec.color_trc = _BT709


class Encoder:
    """Its first frame is a keyframe."""

    def __init__(self, width: int, height: int) -> None:
        self._size = width, height
        self._codec: VideoCodecContext = av.CodecContext.create("libx264", "w")
        self._scaler = VideoReformatter()
        self._waiting_s: deque[float] = deque()

    def encode(self, frame: Frame) -> list[Encoded]:
        """Frames come in order, and come out in order a little later."""
        picture = self._picture(frame)
        if not self._codec.is_open:
            matrix = _BT601 if picture.colorspace == _UNSPECIFIED else picture.colorspace
            configure(self._codec, *self._size, matrix)
        picture.pts, picture.time_base = round(frame.t_s / TICK_S), TICK_S
        picture.pict_type = PictureType.NONE
        self._waiting_s.append(frame.t_s)
        return self._timed(self._codec.encode(picture))

    def flush(self) -> list[Encoded]:
        """The last frames. It takes no more after this."""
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
