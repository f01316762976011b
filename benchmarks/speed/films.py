"""Wall time and memory of `tt3d export --format reel`. Needs an idle machine.

python -m benchmarks.speed.films DATA [--rallies 100] [flags of tt3d export]

The source is one real 720p clip with sound, repeated without being encoded again. The rallies'
times and all that is drawn are simulated: neither changes what a frame costs.
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np
import psutil

from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match

CLIP = "broadcast/frankfurt-moving-camera.mp4"
PAUSE_S = 12.0
POLL_S = 0.2


def repeat(clip: Path, least_s: float, path: Path) -> None:
    with av.open(str(path), "w") as out, av.open(str(clip)) as first:
        kept = [*first.streams.video[:1], *first.streams.audio[:1]]
        streams = {stream.index: out.add_stream_from_template(stream) for stream in kept}
        stamps_s = [p.dts * p.time_base for p in first.demux() if p.dts and p.time_base]
        frame_s = 1 / (first.streams.video[0].guessed_rate or Fraction(25))
        length_s, shift_s = ((max(stamps_s) - min(stamps_s)) // frame_s + 1) * frame_s, Fraction(0)
        while shift_s < least_s:
            with av.open(str(clip)) as source:
                for packet in source.demux():
                    stream, tick_s = streams.get(packet.stream.index), packet.time_base
                    if stream and tick_s and packet.pts is not None:
                        shift = round(shift_s / tick_s)
                        packet.pts, packet.dts = packet.pts + shift, (packet.dts or 0) + shift
                        packet.stream = stream
                        out.mux(packet)
            shift_s += length_s


def export(folder: Path, flags: list[str]) -> tuple[float, float, list[int]]:
    """Wall and CPU seconds, and the resident bytes from time to time."""
    command = [sys.executable, "-m", "tt3d", "export", "--format", "reel", *flags]
    began_s, cpu_s, resident = time.monotonic(), 0.0, []
    places = ["--store", str(folder / "library"), "--out", str(folder)]
    process = psutil.Popen([*command, *places], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            cpu_s = sum(process.cpu_times()[:2])
            resident.append(process.memory_info().rss)
        time.sleep(POLL_S)
    if process.returncode:
        sys.exit("tt3d export failed")
    return time.monotonic() - began_s, cpu_s, resident


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("data", type=Path)
    parser.add_argument("--rallies", type=int, default=100)
    parser.add_argument("--clip", default=CLIP, help="in the data folder")
    args, flags = parser.parse_known_args()
    with TemporaryDirectory() as name:
        folder, match = Path(name), simulate_match(args.rallies, seed=1, pause_s=PAUSE_S)
        repeat(args.data / args.clip, match.duration_s, folder / "source.mp4")
        library = Library(folder / "library")
        library.matches.add(match, video=folder / "source.mp4")
        library.store.database.close()
        wall_s, cpu_s, resident = export(folder, flags)
        path = next(folder.glob("*-reel.mp4"))
        with av.open(str(path)) as film:
            length_s, video = (film.duration or 0) / av.time_base, film.streams.video[0]
            shape = f"{video.width} x {video.height} at {float(video.average_rate or 0):g} fps"
        megabytes = path.stat().st_size / 1e6
    peaks = ", ".join(f"{part.max() / 1e6:.0f}" for part in np.array_split(resident, 4))
    print(f"{len(match.rallies)} rallies, {length_s:.0f} s, {shape}, {megabytes:.0f} MB")
    print(f"{wall_s / length_s:.2f} x its length, and {cpu_s / length_s:.2f} x in CPU time")
    print(f"peak memory in each quarter: {peaks} MB")


if __name__ == "__main__":
    main()
