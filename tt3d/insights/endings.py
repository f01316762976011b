"""How a player's points were lost and won. These are plain counts, which need no test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tt3d.insights.plays import MISSED, fitting

MOST_WAYS = 3
# From the fullest description of a last stroke to the widest. A "miss" is into the net or out.
_LEVELS = (
    ("hand", "kind", "facing", "result"),
    ("hand", "kind", "facing", "miss"),
    ("kind", "facing", "result"),
    ("hand", "kind", "result"),
    ("kind", "facing", "miss"),
    ("hand", "kind", "miss"),
    ("kind", "result"),
    ("kind", "miss"),
    ("hand", "miss"),
)
# One game has few points that ended quite alike. So a wider description is taken where that brings
# together this many, and only then a way that has fewer.
_FEWEST_POINTS = (3, 2, 1)
_DETAILS = ("hand", "kind", "facing", "result")


@dataclass(frozen=True)
class Way:
    """Points that ended with the same kind of stroke."""

    where: dict[str, str]
    """The filters that select their last strokes. `by` is "opponent" if those are not the own."""
    count: int


def find_ways(plays: pd.DataFrame, player: str, is_won: bool) -> list[Way]:
    """Finds the commonest ways in which the player won, or lost. No point counts in two of them."""
    is_own, is_missed = np.asarray(plays.player == player), fitting(plays, {"result": MISSED})
    has_ended = (is_missed & (plays.won == 0)) | (plays.result == "unreturned")
    rows = plays[has_ended & ((is_own != is_missed) == is_won)]
    rows = rows[list(_DETAILS)].assign(
        by=np.where(rows.player == player, "player", "opponent"),
        miss=np.where(rows.result == "unreturned", "unreturned", MISSED),
    )
    groups = rows.value_counts(dropna=False, sort=False).reset_index().astype(object)
    groups = groups[groups["count"] > 0].to_dict("records")
    ways: list[Way] = []
    taken: set[int] = set()
    # Where no kind is known, as in tennis, only the outcome is left to go by.
    for fewest, levels in [*((n, _LEVELS) for n in _FEWEST_POINTS), (1, [("result",)])]:
        for places in _candidates(groups, levels):
            count = sum(groups[place]["count"] for place in places)
            if len(ways) < MOST_WAYS and count >= fewest and taken.isdisjoint(places):
                ways.append(Way(_described([groups[place] for place in places]), count))
                taken.update(places)
    return sorted(ways, key=lambda way: -way.count)


def _candidates(groups: list[dict], levels: Sequence[Sequence[str]]) -> Iterator[list[int]]:
    """The places of the groups that each description takes in, the commonest first by level."""
    for level in levels:
        alike: dict[tuple[str, ...], list[int]] = {}
        for place, group in enumerate(groups):
            key = tuple(group[name] for name in ("by", *level))
            if all(isinstance(value, str) for value in key):
                alike.setdefault(key, []).append(place)
        yield from sorted(alike.values(), key=lambda own: -sum(groups[n]["count"] for n in own))


def _described(groups: list[dict]) -> dict[str, str]:
    """By all that the groups have in common, which may be more than brought them together."""
    first = groups[0]
    where = {"by": "opponent"} if first["by"] == "opponent" else {}
    for name in _DETAILS:
        if isinstance(first[name], str) and all(group[name] == first[name] for group in groups):
            where[name] = first[name]
    if where.get("kind") == "serve":
        where["stroke"] = where.pop("kind")
    point = "won" if first["miss"] == "unreturned" else "lost"
    return {"result": MISSED, **where, "point": point}
