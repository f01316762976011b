"""Makes files like a phone's, of unbroken play, from a data folder's drills."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import av
from av.video.frame import PictureType

from benchmarks.speed.match_video import concatenate


@dataclass(frozen=True)
class Phone:
    """A clip, and the HEVC that it is enlarged to. Each of its frames becomes one frame."""

    name: str
    file: str
    size: tuple[int, int]
    fps: int
    bits_s: int


FULL_HD = Phone("1080p60", "practice/machine-drill.mp4", (1920, 1080), 60, 14_000_000)
ULTRA_HD = Phone("4k30", "practice/portrait-drill.mp4", (2160, 3840), 30, 24_000_000)


def film(phone: Phone, length_s: float, data: Path, path: Path) -> None:
    """The drill again and again. It is encoded once, beside `path`."""
    concatenate(repeat(_encoded(phone, data, path.parent)), length_s, path, is_exact=True)


def _encoded(phone: Phone, data: Path, folder: Path) -> Path:
    path, draft = folder / f"piece-{phone.name}.mp4", folder / "draft.mp4"
    if path.exists():
        return path
    settings = {
        "preset": "ultrafast",
        "x265-params": f"keyint={phone.fps}:open-gop=0:log-level=none",
    }
    with av.open(str(data / phone.file)) as source, av.open(str(draft), "w") as out:
        stream = out.add_stream("libx265", phone.fps, options=settings)
        assert isinstance(stream, av.VideoStream)
        (stream.width, stream.height), stream.bit_rate = phone.size, phone.bits_s
        for number, frame in enumerate(source.decode(video=0)):
            picture = frame.reformat(*phone.size, "yuv420p", interpolation="BICUBIC")
            picture.pts, picture.time_base = number, Fraction(1, phone.fps)
            picture.pict_type = PictureType.NONE
            out.mux(stream.encode(picture))
        out.mux(stream.encode(None))
    return draft.replace(path)
