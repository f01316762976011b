"""CPU time of the ball's detection and linking per 720p frame, without decoding."""

import argparse
import time
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from tt3d.ball.detections import detect_in_triples, link_detections
from tt3d.ball.triples import Pacing, cut_triples
from tt3d.ball.window import find_window
from tt3d.calibration.shots import find_shots
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.video.decoding import Video

FRAMES = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    cv2.setNumThreads(1)
    costs_ms: dict[str, list[float]] = {"still": [], "moving": []}
    for path in [*sorted(data.glob("points/*.mp4"))[::5], *sorted(data.glob("broadcast/*.mp4"))]:
        video = Video(path)
        frames = list(islice(video.frames(), FRAMES))
        cameras = find_shots(frames, TABLE_TENNIS)[0].cameras
        if cameras is None or video.height != 720:
            continue
        window, pacing = find_window(cameras, TABLE_TENNIS), Pacing.of(cameras)
        began = time.process_time()
        link_detections(
            list(detect_in_triples(cut_triples(frames[: len(cameras)], window, pacing))), window
        )
        cost_ms = 1000 * (time.process_time() - began) / len(cameras)
        costs_ms["moving" if pacing.is_moving else "still"].append(cost_ms)
    for kind, costs in costs_ms.items():
        if costs:
            mean, most = np.mean(costs), max(costs)
            print(f"{kind} camera, {len(costs)} clips: mean {mean:.1f} ms, slowest {most:.1f} ms")


if __name__ == "__main__":
    main()
