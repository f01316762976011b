"""What a player serves, what comes back, and what they do with the third ball, as a tree."""

from dataclasses import dataclass

import pandas as pd

from tt3d.insights.plays import NONE, OPENING, tally
from tt3d.insights.rates import Rate, shrunk

_LEVELS = (("serve_length", "serve_spin"), ("receive",), ("third",))


@dataclass(frozen=True)
class Branch:
    """The rallies that began in one way."""

    where: dict[str, str]
    """The filters that select them."""
    count: int
    won: Rate
    branches: list["Branch"]
    """The commonest first."""


def opening_tree(own: pd.DataFrame) -> Branch:
    """From one player's rows of the table of plays. The root holds all their serves."""
    leaves = tally(own, "serve", OPENING)
    wins, decided = (sum(leaf[place] for leaf in leaves) for place in (-1, -2))

    def grow(where: dict[str, str], rows: list[tuple], depth: int) -> Branch:
        groups: dict[tuple[tuple[str, str], ...], list[tuple]] = {}
        if depth < len(_LEVELS) and where.get("receive") != NONE:
            for row in rows:
                step = tuple((name, row[OPENING.index(name)]) for name in _LEVELS[depth])
                groups.setdefault(step, []).append(row)
        branches = [grow(where | dict(step), group, depth + 1) for step, group in groups.items()]
        branches.sort(key=lambda branch: -branch.count)
        count, whole, part = (sum(row[place] for row in rows) for place in (-3, -2, -1))
        return Branch(where, count, shrunk(part, whole, wins, decided), branches)

    return grow({"stroke": "serve"}, leaves, 0)
