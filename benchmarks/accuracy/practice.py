"""Films simulated drills, analyses them, and compares the trained player's strokes with the truth.

python -m benchmarks.accuracy.practice runs/drills
"""

from argparse import ArgumentParser
from pathlib import Path
from typing import get_args

import numpy as np

import tt3d
from benchmarks.simulation.practice import Drill, simulate_practice
from tt3d.domain.rally import Match, Stroke
from tt3d.simulation.video import render_match

SAME_HIT_S = 0.15
_BALLS: dict[Drill, int] = {"partner": 2, "multiball": 14, "machine": 10, "serves": 6}


def compare(truth: Match, found: Match) -> str:
    """A row of the table."""
    true = [s for rally in truth.rallies for s in rally.strokes if s.player == "A"]
    every = [stroke for rally in found.rallies for stroke in rally.strokes]
    # The camera cannot tell which end is -Y, so the trained player's is where the times agree.
    ends = ([stroke for stroke in every if stroke.end == end] for end in (-1, 1))
    own = max(ends, key=lambda strokes: len(_paired(true, strokes)))
    pairs = _paired(true, own)
    landings_cm = [
        100 * np.hypot(a.end * p.x_m - b.end * q.x_m, a.end * p.y_m - b.end * q.y_m)
        for a, b in pairs
        if (p := a.landing) and (q := b.landing)
    ]
    cells = [
        "yes" if found.is_practice else "no",
        f"{len(pairs)} of {len(true)}",
        len(own) - len(pairs),
        f"{sum(a.outcome == b.outcome for a, b in pairs)} of {len(pairs)}",
        f"{np.median(landings_cm):.1f} cm" if landings_cm else "-",
    ]
    return " | ".join(map(str, cells))


def _paired(true: list[Stroke], found: list[Stroke]) -> list[tuple[Stroke, Stroke]]:
    nearest = ((a, min(found, key=lambda b: abs(b.hit_s - a.hit_s))) for a in true if found)
    return [(a, b) for a, b in nearest if abs(a.hit_s - b.hit_s) <= SAME_HIT_S]


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("videos", type=Path, help="where they are filmed, or were")
    parser.add_argument("--drills", nargs="+", choices=get_args(Drill), default=get_args(Drill))
    arguments = parser.parse_args()
    arguments.videos.mkdir(parents=True, exist_ok=True)
    print("| Drill | Told as practice | Strokes found | False | Outcome right | Landing error |")
    for drill in arguments.drills:
        truth = simulate_practice(drill, _BALLS[drill], seed=7)
        path = arguments.videos / f"{drill}.mp4"
        if not path.exists():
            render_match(truth, path)
        print(f"| {drill} | {compare(truth, tt3d.analyse(path, players=False))} |", flush=True)


if __name__ == "__main__":
    main()
