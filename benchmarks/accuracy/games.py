"""Scores the edited games of a data folder: each piece has one rally, with its score.

    python -m benchmarks.accuracy.games ../shared/data

A piece is right if exactly one rally has hits in it, with the labelled score. No rally has hits
on both sides of a cut. The labels are model-labelled from the boards.
"""

import argparse
import json
import pickle
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import tt3d
from benchmarks.accuracy.scores import find
from tt3d.match.assembly import assemble_match
from tt3d.match.names import is_same_name

# The labels add up rounded lengths, so some lie a few milliseconds after a piece's first frame.
_ROUNDING_S = 0.005


def score_game(match: tt3d.Match, label: Mapping[str, Any]) -> Counter[str]:
    """Count the pieces by what became of them, and the rallies that run over a cut."""
    counts, cuts_s = Counter[str](), [t_s - _ROUNDING_S for t_s in label["cuts_s"]]
    for rally in match.rallies:
        first_s, last_s = rally.strokes[0].hit_s, rally.strokes[-1].hit_s
        counts["rallies over a cut"] += any(first_s < t_s <= last_s for t_s in cuts_s[1:])
    names = match.names or {}
    for (start_s, end_s), points in zip(pairwise(cuts_s), label.get("points", ()), strict=False):
        shown = [r for r in match.rallies if any(start_s <= s.hit_s < end_s for s in r.strokes)]
        score = shown[0].score if len(shown) == 1 else None
        if score and is_same_name(names.get("B"), label["names"][0]):
            score = score.mirrored
        if len(shown) != 1:
            counts["several rallies" if shown else "no rally"] += 1
        elif not (score and names):
            counts["no score"] += 1
        else:
            counts["right" if list(score.points) == points else "wrong score"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the rallies and readings")
    arguments = parser.parse_args()
    folder, total = arguments.data / "games", Counter[str]()
    for name, label in json.loads((folder / "labels.json").read_text()).items():
        kept = arguments.keep and arguments.keep / f"{name}.pickle"
        findings = (
            pickle.loads(kept.read_bytes()) if kept and kept.exists() else find(folder / name)
        )
        if kept:
            kept.write_bytes(pickle.dumps(findings))
        total += (counts := score_game(assemble_match(*findings), label))
        print(f"{name:24} {dict(counts)}", flush=True)
    print(f"{'all':24} {dict(total)}")


if __name__ == "__main__":
    main()
