"""Scores names, score and their tie to the table's ends on the real clips that show a board.

score_labels.csv is model-labelled from the clips' frames. For the last point of a clip it gives the
board's names and score by row, and where the first row's player stands in the picture.
"""

import argparse
import csv
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import TypeAlias
from unittest import mock

import numpy as np

import tt3d
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble_match
from tt3d.match.names import folded
from tt3d.simulation.match import delay_stroke

Label: TypeAlias = Mapping[str, str]
Findings: TypeAlias = tuple[tt3d.Match, Sequence[BoardReading]]

LABELS = Path(__file__).with_name("score_labels.csv")
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "far": (0, -1), "near": (0, 1)}


def verdict(match: tt3d.Match, label: Label) -> str:
    """Either "right", or the first thing that is missing or wrong."""
    if not match.rallies:
        return "no rally"
    names = match.parts[-1].names if match.parts else match.names
    if not names:
        return "not tied" if any("who is who" in text for text in match.warnings) else "no names"
    rally = [rally for rally in match.rallies if not rally.is_let or len(match.rallies) == 1][-1]
    is_a_first = first_row_end(rally, label["first_at"]) == rally.a_end
    given = [_letters(names[side]) for side in ("AB" if is_a_first else "BA")]
    true = [_letters(label["first"]), _letters(label["second"])]
    if given != true:
        return "wrong end" if given == true[::-1] else "wrong name"
    games, points = (tuple(map(int, label[key].split("-"))) for key in ("games", "points"))
    if rally.score is None:
        return "no score"
    score = rally.score if is_a_first else rally.score.mirrored
    return "right" if (score.games, score.points) == (games, points) else "wrong score"


def first_row_end(rally: tt3d.Rally, first_at: str) -> int:
    """The end of the table that lies in that direction of the picture."""
    ends_m = np.outer([1, -1], [0.0, TABLE_TENNIS.court.length_m / 2, 0.0])
    return 1 if np.subtract(*rally.cameras[0].project(ends_m)) @ _DIRECTIONS[first_at] > 0 else -1


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, folded(name)))


def joined_verdicts(clips: Sequence[tuple[Label, Findings]]) -> list[str]:
    """Of one match's clips, assembled in the order of play as if they were one video."""
    clips = sorted(clips, key=lambda clip: sum(map(int, clip[0]["points"].split("-"))))
    rallies, readings, starts_s = [], [], [0.0]
    for _, (found, shown) in clips:
        by_s = starts_s[-1]
        for rally in found.rallies:
            strokes = tuple(delay_stroke(stroke, by_s) for stroke in rally.strokes)
            start_s, end_s = rally.start_s + by_s, rally.end_s + by_s
            rallies.append(replace(rally, start_s=start_s, end_s=end_s, strokes=strokes))
        readings += [replace(r, start_s=r.start_s + by_s, end_s=r.end_s + by_s) for r in shown]
        starts_s.append(by_s + found.duration_s)
    match = assemble_match(replace(clips[0][1][0], rallies=tuple(rallies)), readings)
    return [
        verdict(
            replace(match, rallies=tuple(r for r in match.rallies if a <= r.start_s < b)), label
        )
        for (label, _), (a, b) in zip(clips, pairwise(starts_s), strict=True)
    ]


def find(path: Path) -> Findings:
    """What `tt3d.analyse` assembles in the end."""
    with mock.patch("tt3d.pipeline.driver.assemble_match", wraps=assemble_match) as spy:
        try:
            tt3d.analyse(path, players=False)
        except tt3d.TT3DError:
            return tt3d.Match(path.stem, "", TABLE_TENNIS.name, 0.0, ()), []
    return spy.call_args.args[:2]


def report(clips: Sequence[tuple[Label, Findings]]) -> None:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for label, findings in clips:
        result = verdict(assemble_match(*findings), label)
        counts[label["clip"].split("/")[0]][result] += 1
        if result != "right":
            print(f"{label['clip']:40} {result}")
    points = (clip for clip in clips if clip[0]["clip"].startswith("points/"))
    for _, together in groupby(points, lambda clip: clip[0]["first"]):
        counts["points, joined by match"].update(joined_verdicts(list(together)))
    for name, counted in counts.items():
        print(f"{name}, {counted.total()} clips: {dict(counted)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with LABELS.open(encoding="utf-8") as file:
        report([(label, find(data / f"{label['clip']}.mp4")) for label in csv.DictReader(file)])


if __name__ == "__main__":
    main()
