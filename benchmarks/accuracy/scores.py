"""Scores names, score and their tie to the table's ends on the real clips that show a board.

score_labels.csv is model-labelled from the clips' frames. For the last point of a clip it gives the
board's names and score by row, and where the first row's player stands in the picture.
"""

import argparse
import csv
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import tt3d
from tt3d.domain.rally import Score
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.readings import folded

LABELS = Path(__file__).with_name("score_labels.csv")
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "far": (0, -1), "near": (0, 1)}


def verdict(match: tt3d.Match, label: Mapping[str, str]) -> str:
    """Either "right", or the first thing that is missing or wrong."""
    if not match.rallies:
        return "no rally"
    names = match.parts[-1].names if match.parts else match.names
    if not names:
        return "not tied" if any("who is who" in text for text in match.warnings) else "no names"
    rally = [rally for rally in match.rallies if not rally.is_let or len(match.rallies) == 1][-1]
    ends_m = np.outer([rally.a_end, -rally.a_end], [0.0, TABLE_TENNIS.court.length_m / 2, 0.0])
    is_a_first = np.subtract(*rally.cameras[0].project(ends_m)) @ _DIRECTIONS[label["first_at"]] > 0
    given = [_letters(names[side]) for side in ("AB" if is_a_first else "BA")]
    true = [_letters(label["first"]), _letters(label["second"])]
    if given != true:
        return "wrong end" if given == true[::-1] else "wrong name"
    games, points = (tuple(map(int, label[key].split("-"))) for key in ("games", "points"))
    if rally.score is None:
        return "no score"
    score = rally.score if is_a_first else rally.score.mirrored
    return "right" if score == Score(games, points) else "wrong score"


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, folded(name)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    counts: dict[str, Counter[str]] = {}
    with LABELS.open(encoding="utf-8") as file:
        for label in csv.DictReader(file):
            try:
                result = verdict(tt3d.analyse(data / f"{label['clip']}.mp4", players=False), label)
            except tt3d.TT3DError:
                result = "no rally"
            counts.setdefault(label["clip"].split("/")[0], Counter())[result] += 1
            if result != "right":
                print(f"{label['clip']:40} {result}")
    for folder, counted in counts.items():
        print(f"{folder}, {counted.total()} clips: {dict(counted)}")


if __name__ == "__main__":
    main()
