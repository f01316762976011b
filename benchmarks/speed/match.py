"""Wall time and memory of `tt3d analyse` against decoding alone. Needs an idle machine.

The test videos are made in the folder once, which takes about ten minutes.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import av
import psutil

from benchmarks.speed.match_video import join, labelled_points, like_a_match
from benchmarks.speed.phone_video import BUSY_HALL, FULL_HD, ULTRA_HD, film

POLL_S = 0.2
REPEATED_PIECES = 40
"""The long match repeats twelve points with their dead time, which spares encoding the rest."""

Plays = list[tuple[float, float]]
VIDEOS: dict[str, Callable[[Path, Path], Plays | None]] = {
    "1080p60-25s": partial(film, FULL_HD, 25),
    "1080p60-75s": partial(film, FULL_HD, 75),
    "4k30-75s": partial(film, ULTRA_HD, 75),
    "hall-2min": partial(film, BUSY_HALL, 120),
    "match-5min": lambda data, path: join(like_a_match(data), 300, data, path),
    "1080p60-5min": partial(film, FULL_HD, 300),
    "match-30min": lambda data, path: join(
        cycle(islice(like_a_match(data), REPEATED_PIECES)), 1800, data, path
    ),
    "points-3min": lambda data, path: join(cycle(labelled_points(data)), 180, data, path),
}
"""Each writes its video, and returns when its points are in play if that is known."""


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float
    first_rally_s: float | None
    peak_bytes: int
    """Resident, summed over the command and its children."""
    result: dict[str, Any]


def decode_only_s(path: Path) -> tuple[float, float]:
    """Wall time and CPU time of PyAV alone, on all cores."""
    began_s, used_s = time.monotonic(), time.process_time()
    with av.open(str(path)) as container:
        container.streams.video[0].thread_type = "AUTO"
        for _ in container.decode(video=0):
            pass
    return time.monotonic() - began_s, time.process_time() - used_s


def analyse(path: Path) -> Run:
    """With skeletons and playback clips, into a new library. The result stays beside the video."""
    log = path.with_suffix(".log")
    with TemporaryDirectory() as store, log.open("wb") as messages:
        command = [sys.executable, "-m", "tt3d", "analyse", str(path), "--store", store]
        began_s, first_s, peak = time.monotonic(), None, 0
        cpu_s: dict[int, float] = {}
        process = psutil.Popen(
            [*command, "--out", str(path.parent)],
            stdout=subprocess.DEVNULL,
            stderr=messages,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                cpu_s |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            # A rally's clip is moved into the library just before its rows are written.
            if first_s is None and any(Path(store).glob("matches/*/*/*.mp4")):
                first_s = time.monotonic() - began_s
            with suppress(psutil.TimeoutExpired):
                process.wait(POLL_S)
        wall_s = time.monotonic() - began_s
    if process.returncode:
        sys.exit(f"tt3d analyse ended with {process.returncode} on {path}; see {log}")
    result = json.loads(path.with_suffix(".json").read_text())
    return Run(wall_s, sum(cpu_s.values()), first_s, peak, result)


def count_found(plays: Plays, rallies: list[dict[str, Any]]) -> int:
    """Points that a rally of their own overlaps. Every other rally is a false one."""
    left = [(rally["strokes"][0]["hit_s"], rally["end_s"]) for rally in rallies]
    for first_s, last_s in plays:
        if same := [
            (start_s, end_s) for start_s, end_s in left if start_s <= last_s and first_s <= end_s
        ]:
            left.remove(same[0])
    return len(rallies) - len(left)


def measure(name: str, data: Path, folder: Path) -> str:
    """A row of the table."""
    path, known = folder / f"{name}.mp4", folder / f"{name}.plays"
    if not known.exists():
        known.write_text(json.dumps(VIDEOS[name](data, path)))
    plays = json.loads(known.read_text())
    (decode_s, decode_cpu_s), run = decode_only_s(path), analyse(path)
    rallies = run.result["rallies"]
    found = count_found(plays or [], rallies)
    cells = [
        name,
        f"{run.wall_s:.0f} s",
        f"{run.wall_s / run.result['duration_s']:.2f}",
        f"{run.wall_s / decode_s:.1f}",
        f"{run.cpu_s / decode_cpu_s:.1f}",
        "none" if run.first_rally_s is None else f"{run.first_rally_s:.1f} s",
        f"{run.peak_bytes / 1e9:.2f} GB",
        str(sum(len(rally["strokes"]) for rally in rallies)),
        f"{found} of {len(plays)}" if plays else "",
        str(len(rallies) - found) if plays else "",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path, help="keeps the test videos")
    parser.add_argument("--videos", nargs="+", choices=VIDEOS, default=list(VIDEOS)[:-1])
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print(
        "| Video | Wall time | x its length | x decoding | CPU x decoding's | First rally | Memory "
        "| Strokes | Points found | False rallies |"
    )
    print("|---" * 10 + "|")
    for name in arguments.videos:
        print(measure(name, arguments.data, arguments.folder), flush=True)


if __name__ == "__main__":
    main()
