"""CPU time of the ball's search and linking per 720p frame, without decoding."""

import argparse
import time
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from tt3d.ball.linking import link_detections
from tt3d.ball.search import Search
from tt3d.calibration.shots import ShotReader
from tt3d.domain.camera import Shot
from tt3d.domain.frame import CalibratedFrame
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
        items = list(ShotReader(TABLE_TENNIS).read(frames))
        calibrated = [item for item in items if isinstance(item, CalibratedFrame)]
        if len(calibrated) < len(frames) or video.height != 720:
            continue
        search, began = Search(TABLE_TENNIS, 1.0, is_thorough=False), time.process_time()
        for seen in calibrated:
            search.add(seen)
        link_detections(search.finish())
        cost_ms = 1000 * (time.process_time() - began) / len(frames)
        is_moving = any(item.is_moving for item in items if isinstance(item, Shot))
        costs_ms["moving" if is_moving else "still"].append(cost_ms)
    for kind, costs in costs_ms.items():
        if costs:
            mean, most = np.mean(costs), max(costs)
            print(f"{kind} camera, {len(costs)} clips: mean {mean:.1f} ms, slowest {most:.1f} ms")


if __name__ == "__main__":
    main()
