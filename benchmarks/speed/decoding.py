"""CPU time of decoding and of playback clips, and what re-timing gains.

python -m benchmarks.speed.decoding DATA_DIR
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.pipeline.events import Reporter
from tt3d.pipeline.reading import Plays, first_reading
from tt3d.pipeline.spans import Span
from tt3d.video.clips import ClipWriter
from tt3d.video.decoding import Video

# Every seventh point reaches each match.
_SPEED_STRIDE = 7
# Frames in a run: most runs this short hold no bounce or hit.
_RUN = 6


def _cpu_s(work: Callable[[], Iterable[object]]) -> float:
    start_s = time.process_time()
    for _ in work():
        pass
    return time.process_time() - start_s


def _decode_only(path: Path) -> Iterable[av.VideoFrame]:
    with av.open(str(path)) as container:
        container.streams.video[0].thread_count = 1
        yield from container.decode(video=0)


def _with_clip(video: Video) -> Iterable[object]:
    start_s = video.frame_at(0).t_s
    with (
        TemporaryDirectory() as folder,
        ClipWriter(video, start_s, video.duration_s, Path(folder) / "clip.mp4") as writer,
    ):
        yield from map(writer.add, video.frames())


def _passes_s(video: Video) -> dict[str, float]:
    return {
        "PyAV alone": _cpu_s(lambda: _decode_only(video.path)),
        "first pass": _cpu_s(video.frames),
        "later pass": _cpu_s(video.frames),
        "later pass, grey": _cpu_s(lambda: (frame.gray for frame in video.frames())),
        "later pass, colour": _cpu_s(lambda: (frame.bgr for frame in video.frames())),
        "later pass, playback clip": _cpu_s(lambda: _with_clip(video)),
    }


def print_speed(paths: list[Path]) -> None:
    """Each pass over the 720p clips, on one thread."""
    videos = [video for video in map(Video, paths) if video.display_height == 720]
    passes = [_passes_s(video) for video in videos]
    frames = sum(1 for video in videos for _ in video.frames())
    length_s = sum(video.duration_s for video in videos)
    print(f"{len(videos)} clips at 720p, {length_s:.0f} s")
    for name in passes[0]:
        cpu_s = sum(times_s[name] for times_s in passes)
        print(f"{name:26} {1000 * cpu_s / frames:5.2f} ms a frame  {cpu_s / length_s:.3f} x length")


def _scatter_px(t_s: Floats, uv_px: Floats) -> float:
    """The ball's median distance from a parabola in time, over short runs of frames."""
    runs = (slice(first, first + _RUN) for first in range(len(t_s) - _RUN + 1))
    squares = [
        np.polyfit(t_s[run] - t_s[run][0], uv_px[run], 2, full=True)[1].sum()
        for run in runs
        if np.isfinite(uv_px[run]).all()
    ]
    return float(np.sqrt(np.median(squares) / (_RUN - 3)))


def print_timing(paths: list[Path]) -> None:
    """For each match's first point: the ball is smooth only on the right clock."""
    for match, points in groupby(paths, lambda path: path.stem.rstrip("-0123456789")):
        video = Video(next(points))
        stamps_s = np.array([picture.time for picture in _decode_only(video.path)]) - video.origin_s
        span = Span(0.0, video.duration_s)
        plays = Plays(video, span, Options(), None, Reporter(span, TABLE_TENNIS, None))
        reading = plays.follow(first_reading(span, Options()))
        tracks = [found[0] for found in reading if not isinstance(found, Shot)]
        if not tracks:
            continue
        track = max(tracks, key=lambda one: one.seen.sum())
        file_s = stamps_s[np.abs(stamps_s[:, None] - track.t_s).argmin(axis=0)]
        steps_ms = Counter(round(1000 * step_s) for step_s in np.diff(track.t_s))
        print(
            f"{match:18} scatter {_scatter_px(file_s, track.uv_px):.2f} px by the stamps, "
            f"{_scatter_px(track.t_s, track.uv_px):.2f} px re-timed; steps in ms {dict(steps_ms)}"
        )


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--speed-only", action="store_true")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    points = sorted((arguments.data / "points").glob("*.mp4"))
    print_speed(points[::_SPEED_STRIDE])
    if not arguments.speed_only:
        print_timing(points)


if __name__ == "__main__":
    main()
