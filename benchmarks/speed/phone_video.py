"""Makes files like a phone's from a data folder's clips: unbroken drills, and a club match."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import av
from av.video.frame import PictureType

from benchmarks.speed.match_video import concatenate


@dataclass(frozen=True)
class Phone:
    """Clips, and the video that they are enlarged to. Each of their frames becomes one frame."""

    name: str
    files: str
    """A pattern in the data folder."""
    size: tuple[int, int]
    fps: int
    bits_s: int
    codec: str = "libx265"

    @property
    def settings(self) -> Mapping[str, str]:
        """A keyframe every second. In H.264 a phone writes no B-frames, so none can be skipped."""
        if self.codec == "libx264":
            return {"preset": "superfast", "x264-params": f"keyint={self.fps}:bframes=0"}
        params = f"keyint={self.fps}:open-gop=0:log-level=none"
        return {"preset": "ultrafast", "x265-params": params}


FULL_HD = Phone("1080p60", "practice/machine-drill.mp4", (1920, 1080), 60, 14_000_000)
ULTRA_HD = Phone("4k30", "practice/portrait-drill.mp4", (2160, 3840), 30, 24_000_000)
BUSY_HALL = Phone("hall", "halls/end-on-a-*.mp4", (1920, 1080), 30, 14_000_000, "libx264")


def film(phone: Phone, length_s: float, data: Path, path: Path) -> None:
    """Writes the clips again and again. They are encoded once, beside `path`."""
    concatenate(repeat(_encoded(phone, data, path.parent)), length_s, path, is_exact=True)


def _frames(phone: Phone, data: Path) -> Iterator[av.VideoFrame]:
    for path in sorted(data.glob(phone.files)):
        with av.open(str(path)) as source:
            yield from source.decode(video=0)


def _encoded(phone: Phone, data: Path, folder: Path) -> Path:
    path, draft = folder / f"piece-{phone.name}.mp4", folder / "draft.mp4"
    if path.exists():
        return path
    with av.open(str(draft), "w") as out:
        stream = out.add_stream(phone.codec, phone.fps, options=dict(phone.settings))
        assert isinstance(stream, av.VideoStream)
        (stream.width, stream.height), stream.bit_rate = phone.size, phone.bits_s
        for number, frame in enumerate(_frames(phone, data)):
            picture = frame.reformat(*phone.size, "yuv420p", interpolation="BICUBIC")
            picture.pts, picture.time_base = number, Fraction(1, phone.fps)
            picture.pict_type = PictureType.NONE
            out.mux(stream.encode(picture))
        out.mux(stream.encode(None))
    return draft.replace(path)
