"""A video file as a stream of frames."""

from collections.abc import Iterator
from pathlib import Path

import av

from tt3d.domain.errors import VideoError
from tt3d.domain.frame import Frame
from tt3d.video.pictures import Converter, Geometry


class Video:
    """A video or a still image."""

    def __init__(self, path: Path, max_side: int | None = 1280) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        try:
            with av.open(str(path)) as container:
                stream = container.streams.video[0]
                first = next(container.decode(stream))
                self._geometry = Geometry.of(first, stream.sample_aspect_ratio, max_side)
                self._origin_s = first.time or 0.0
                self.fps = float(stream.guessed_rate or 25)
                self.duration_s = (container.duration or 40000) / 1e6
        except (av.FFmpegError, IndexError, StopIteration) as error:
            raise VideoError(f"{self.path.name} is not a video.") from error
        self.width, self.height = self._geometry.width, self._geometry.height
        self.display_width = self._geometry.display_width
        self.display_height = self._geometry.display_height

    def frames(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Frame]:
        """The frames from `start_s` to `end_s`, both included."""
        converter = Converter(self._geometry)
        with av.open(str(self.path)) as container:
            stream = container.streams.video[0]
            stream.thread_count = 1
            if start_s > 0:
                container.seek(int((start_s + self._origin_s) * 1e6))
            for packet in container.demux(stream):
                try:
                    pictures = packet.decode()
                except av.FFmpegError:
                    continue
                for picture in pictures:
                    t_s = (picture.time or 0.0) - self._origin_s
                    if end_s is not None and t_s > end_s + 1e-6:
                        return
                    if t_s >= start_s - 1e-6:
                        yield converter.frame(t_s, converter.shrink(picture))

    def frame_at(self, t_s: float) -> Frame:
        """The frame nearest in time."""
        t_s = min(t_s, self.duration_s - 1 / self.fps)
        return min(self.frames(t_s - 0.2, t_s + 0.2), key=lambda frame: abs(frame.t_s - t_s))
