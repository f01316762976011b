"""Scores the kinds of stroke, and the sign of topspin, on a data folder's labelled strokes."""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

import tt3d
from benchmarks.accuracy.points_scoring import Point, pair_strokes
from training.kinds.league import LeagueRally, lift_league
from training.kinds.train import fit_weights
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.trajectory.strokes.kinds import name_strokes

# The labels are coarser than our kinds.
_IN_THE_LEAGUE = {"drive": "loop"}
_IN_POINTS = {"loop": "topspin", "drive": "topspin", "smash": "topspin", "chop": "push"}

Pair = tuple[str, str]
"""The labelled kind, and the found one or "unclear" or "missed"."""


def league_pairs(
    rallies: Sequence[LeagueRally], match: str, is_vague: bool | None = None
) -> list[Pair]:
    """Of one match, with weights that are fitted on the others. `is_vague` picks some strokes."""
    weights = fit_weights([rally for rally in rallies if rally.match != match])
    pairs: list[Pair] = []
    for rally in (rally for rally in rallies if rally.match == match):
        named = name_strokes(rally.strokes, TABLE_TENNIS, weights)
        pairs += [
            (kind, "missed" if k is None else named[k].kind or "unclear")
            for kind, k in rally.labels
            if kind != "serve" and is_vague in (None, k is not None and named[k].is_kind_vague)
        ]
    return pairs


def points_pairs(points: Sequence[Point]) -> list[Pair]:
    """As the analysis named them."""
    return [
        (labelled["kind"], "missed" if stroke is None else stroke.kind or "unclear")
        for label, rallies in points
        for labelled, stroke in pair_strokes(label, rallies)
        if labelled["kind"] != "serve"
    ]


def report_kinds(title: str, pairs: Sequence[Pair], stands_for: Mapping[str, str]) -> None:
    """The share that is right, and the confusion table."""
    right = sum(stands_for.get(found, found) == kind for kind, found in pairs)
    print(f"\n{title}: kind right for {right} of {len(pairs)}, {right / len(pairs):.1%}")
    table = pd.DataFrame(pairs, columns=["labelled", "found"])
    print(pd.crosstab(table.labelled, table.found).to_string())


def report_spin(rallies: Sequence[LeagueRally]) -> None:
    """How often loops have topspin and pushes backspin."""
    for kind, sign, spin in (("loop", 1, "topspin"), ("push", -1, "backspin")):
        rates = [
            None if k is None else rally.strokes[k].topspin_rps
            for rally in rallies
            for labelled, k in rally.labels
            if labelled == kind
        ]
        found = [rate for rate in rates if rate is not None]
        right = sum(rate * sign > 0 for rate in found)
        print(f"{kind}: {spin} in {right} of the {len(found)} found, of {len(rates)} labelled")


def report_league(rallies: Sequence[LeagueRally]) -> None:
    """Every figure of the league matches."""
    report_spin(rallies)
    pairs = {match: league_pairs(rallies, match) for match in sorted({r.match for r in rallies})}
    for match, own in pairs.items():
        report_kinds(match, own, _IN_THE_LEAGUE)
    report_kinds("all four", [pair for own in pairs.values() for pair in own], _IN_THE_LEAGUE)
    for is_vague in (False, True):
        own = [p for match in pairs for p in league_pairs(rallies, match, is_vague)]
        own = [(kind, found) for kind, found in own if found in ("block", "drive", "loop")]
        right = sum(_IN_THE_LEAGUE.get(found, found) == kind for kind, found in own)
        print(f"shown as {'a counter' if is_vague else 'named'}: {right} of {len(own)} right")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    report_league(lift_league(data))
    points = [
        (label, tt3d.analyse(data / "points" / label["file"], players=False).rallies)
        for label in json.loads((data / "points" / "labels.json").read_text())
        if "strokes" in label
    ]
    report_kinds("points", points_pairs(points), _IN_POINTS)


if __name__ == "__main__":
    main()
