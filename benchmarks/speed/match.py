"""Wall time, memory and points found of `tt3d analyse` on long videos. Needs an idle machine."""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import av
import psutil

from benchmarks.speed.match_video import join, labelled_points, like_a_match
from tt3d.library.library import Library

POLL_S = 1.0


@dataclass(frozen=True)
class Run:
    wall_s: float
    first_rally_s: float | None
    peak_bytes: int
    """Resident, summed over the command and its children."""
    result: dict[str, Any]


def decode_only_s(path: Path) -> float:
    """Wall time of PyAV alone, on all cores."""
    began = time.monotonic()
    with av.open(str(path)) as container:
        container.streams.video[0].thread_type = "AUTO"
        for _ in container.decode(video=0):
            pass
    return time.monotonic() - began


def analyse(path: Path) -> Run:
    """With skeletons and playback clips, into a new library. The result stays beside the video."""
    with TemporaryDirectory() as store:
        command = [sys.executable, "-m", "tt3d", "analyse", str(path), "--store", store]
        began, first_s, peak = time.monotonic(), None, 0
        process = psutil.Popen([*command, "--out", str(path.parent)], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            time.sleep(POLL_S)
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            jobs = Library(Path(store)).jobs.unfinished() if first_s is None else []
            if any(job.rally_count for job in jobs):
                first_s = time.monotonic() - began
        wall_s = time.monotonic() - began
    if process.returncode:
        sys.exit(f"tt3d analyse failed on {path}")
    return Run(wall_s, first_s, peak, json.loads(path.with_suffix(".json").read_text()))


def count_found(plays: list[tuple[float, float]], rallies: list[dict[str, Any]]) -> int:
    """Points that a rally of their own overlaps. Every other rally is a false one."""
    left = [(rally["strokes"][0]["hit_s"], rally["end_s"]) for rally in rallies]
    for first_s, last_s in plays:
        if same := [
            (start_s, end_s) for start_s, end_s in left if start_s <= last_s and first_s <= end_s
        ]:
            left.remove(same[0])
    return len(rallies) - len(left)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path, help="for the joined videos")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--all-rally", action="store_true", help="leave the dead time out")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    data, kind = arguments.data, "rallies" if arguments.all_rally else "match"
    path = arguments.folder / f"{kind}-{arguments.minutes:g}.mp4"
    pieces = cycle(labelled_points(data)) if arguments.all_rally else like_a_match(data)
    plays = join(pieces, 60 * arguments.minutes, data, path)
    decode_s, run = decode_only_s(path), analyse(path)
    length_s, rallies = run.result["duration_s"], run.result["rallies"]
    found = count_found(plays, rallies)
    first = "unknown" if run.first_rally_s is None else f"{run.first_rally_s:.0f} s"
    print(f"{length_s / 60:.1f} minutes in {run.wall_s:.0f} s")
    print(f"{run.wall_s / length_s:.2f} x the length, {run.wall_s / decode_s:.1f} x decoding alone")
    print(f"first rally after {first}, peak memory {run.peak_bytes / 1e9:.2f} GB")
    print(f"{found} of {len(plays)} points found")
    print(f"{len(rallies) - found} of {len(rallies)} rallies false")


if __name__ == "__main__":
    main()
