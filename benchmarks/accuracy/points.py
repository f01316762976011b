"""Scores the whole pipeline, from video to bounces, on a data folder's labelled points.

For footage of your own, cut a clip for each point into FOLDER/points/, and list them in its
labels.json:

    [{"file": "final-001.mp4", "match": "final", "view": "side", "bounce_s": [1.2, 1.55],
      "winner": "server",
      "strokes": [{"kind": "serve", "hand": "forehand", "outcome": "in", "landing_m": [0.2, 0.6]},
                  {"kind": "push", "hand": "backhand", "outcome": "net", "landing_m": null}]}]

`bounce_s` is in seconds from the clip's first frame: the serve's two bounces, then every landing,
and nothing after the point is over. `match` and `view` only group the figures. `winner` and
`strokes` may be left out. A `kind` is serve, push or topspin, and `landing_m` is across and along
the table from its centre.
"""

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
