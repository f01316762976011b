"""CPU time of decoding and of playback clips, and how even the true times are.

python -m benchmarks.decoding DATA_DIR
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

from tt3d.video.clips import ClipWriter
from tt3d.video.decoding import Video

# Every seventh point reaches each match.
_SPEED_STRIDE = 7


def _cpu_s(work: Callable[[], Iterable[object]]) -> float:
    start_s = time.process_time()
    for _ in work():
        pass
    return time.process_time() - start_s


def _decode_only(path: Path) -> Iterable[object]:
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


def print_steps(paths: list[Path]) -> None:
    """The commonest steps between frames, for each match."""
    steps_ms: dict[str, Counter[int]] = defaultdict(Counter)
    for path in paths:
        t_s = [frame.t_s for frame in Video(path).frames()]
        steps_ms[path.stem.rstrip("-0123456789")].update(round(1000 * s) for s in np.diff(t_s))
    for match, counts in steps_ms.items():
        shares = (f"{ms} ms {count / counts.total():.1%}" for ms, count in counts.most_common(3))
        print(f"{match:26} {', '.join(shares)}")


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
        print_steps(points)


if __name__ == "__main__":
    main()
