"""Scores the whole pipeline, from video to bounces, on a data folder's labelled points."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import tt3d
from benchmarks.accuracy.points_scoring import bounce_scores, report
from tt3d.domain.options import Method


def _analyse(path: Path, method: Method) -> tuple[tt3d.Rally, ...]:
    try:
        return tt3d.analyse(path, method=method, players=False).rallies
    except tt3d.TT3DError as error:
        print(f"{path.name}: {error}")
        return ()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--method", choices=("rally", "paper"), default="rally")
    arguments = parser.parse_args()
    folder = arguments.data / "points"
    labels = json.loads((folder / "labels.json").read_text())
    paths = [folder / label["file"] for label in labels]
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(_analyse, method=arguments.method), paths)
        points = list(zip(labels, found, strict=True))
    for point in points:
        if (f1 := bounce_scores([point])[0]) < 1:
            print(f"{point[0]['file']:28} F1 {f1:.2f}")
    report(points)


if __name__ == "__main__":
    main()
