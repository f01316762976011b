"""The scoring rules for labelled points: bounces, exact points, landings and kinds of spin."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from tt3d.domain.rally import Rally, Stroke

Label: TypeAlias = Mapping[str, Any]
Point: TypeAlias = tuple[Label, Sequence[Rally]]

BOUNCE_TOLERANCE_S = 0.085
SAME_STROKE_S = 0.2
"""How far a stroke's landing may be from the labelled one and still be that stroke."""


def bounce_times(rallies: Sequence[Rally]) -> list[float]:
    """Of every stroke, in order."""
    return sorted(b.t_s for rally in rallies for stroke in rally.strokes for b in stroke.bounces)


def count_matches(found_s: Sequence[float], labelled_s: Sequence[float]) -> int:
    """The most one-to-one pairs within the tolerance; both lists rise."""
    pairs = i = j = 0
    while i < len(found_s) and j < len(labelled_s):
        if abs(found_s[i] - labelled_s[j]) <= BOUNCE_TOLERANCE_S:
            pairs, i, j = pairs + 1, i + 1, j + 1
        elif found_s[i] < labelled_s[j]:
            i += 1
        else:
            j += 1
    return pairs


def bounce_scores(points: Sequence[Point]) -> tuple[float, float, float]:
    """F1, precision and recall, pooled over the points."""
    times = [(bounce_times(rallies), label["bounce_s"]) for label, rallies in points]
    pairs = sum(count_matches(found, labelled) for found, labelled in times)
    found, labelled = (sum(len(pair[side]) for pair in times) for side in (0, 1))
    return 2 * pairs / max(found + labelled, 1), pairs / max(found, 1), pairs / max(labelled, 1)


def is_exact(label: Label, rallies: Sequence[Rally]) -> bool:
    """One rally, with the labelled number of strokes and the last stroke's outcome."""
    return (
        len(rallies) == 1
        and len(rallies[0].strokes) == len(label["strokes"])
        and rallies[0].strokes[-1].outcome == label["strokes"][-1]["outcome"]
    )


def pair_strokes(label: Label, rallies: Sequence[Rally]) -> list[tuple[Label, Stroke | None]]:
    """Each labelled stroke with the found one.

    Strokes have no labelled time, so the first landing that both share aligns the two lists.
    """
    found = [stroke for rally in rallies for stroke in rally.strokes]
    shifts = (
        index - number
        for number, landing_s in enumerate(label["bounce_s"][1:])
        for index, stroke in enumerate(found)
        if stroke.landing and abs(stroke.landing.t_s - landing_s) <= SAME_STROKE_S
    )
    shift = next(shifts, 0)
    return [
        (labelled, found[number + shift] if 0 <= number + shift < len(found) else None)
        for number, labelled in enumerate(label["strokes"])
    ]


def landing_errors_m(points: Sequence[Point]) -> list[float]:
    """Distances to the labelled landings, under the axis signs that best fit each match."""
    by_match = defaultdict(list)
    for label, rallies in points:
        for labelled, stroke in pair_strokes(label, rallies):
            if labelled["landing_m"] and stroke and stroke.landing:
                landing = stroke.landing
                by_match[label["match"]].append(((landing.x_m, landing.y_m), labelled["landing_m"]))
    errors: list[float] = []
    for pairs in map(np.array, by_match.values()):
        choices = [
            np.linalg.norm(pairs[:, 0] * signs - pairs[:, 1], axis=1)
            for signs in product((-1, 1), repeat=2)
        ]
        errors += min(choices, key=lambda distances: float(np.median(distances))).tolist()
    return errors


def spin_kinds_right(points: Sequence[Point]) -> list[bool]:
    """For each labelled push or topspin, whether the topspin's sign agrees; missed is wrong."""
    signs = {"push": -1, "topspin": 1}
    return [
        stroke is not None and (stroke.topspin_rps or 0.0) * signs[labelled["kind"]] > 0
        for label, rallies in points
        for labelled, stroke in pair_strokes(label, rallies)
        if labelled["kind"] in signs
    ]


def report(points: Sequence[Point], write: Callable[[str], None] = print) -> None:
    """Every figure, overall and by view and match."""
    groups = {"all": list(points)}
    for key in ("view", "match"):
        for point in points:
            groups.setdefault(f"{key} {point[0][key]}", []).append(point)
    for name, group in groups.items():
        f1, precision, recall = bounce_scores(group)
        write(f"{name:24} bounce F1 {f1:.3f}  precision {precision:.3f}  recall {recall:.3f}")
    detailed = [point for point in points if "strokes" in point[0]]
    if detailed:
        right, errors = spin_kinds_right(detailed), landing_errors_m(detailed)
        write(f"exact points    {sum(is_exact(*point) for point in detailed)} of {len(detailed)}")
        write(f"push or topspin {sum(right)} of {len(right)}")
        median = f"{100 * np.median(errors):.1f} cm" if errors else "unknown"
        write(f"landing error   {median}, the median of {len(errors)}")
