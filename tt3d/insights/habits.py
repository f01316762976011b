"""What a player most often does in a situation, where chance does not explain the lead."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr

from tt3d.insights.plays import OPENING, fitting, tally
from tt3d.insights.strengths import Rate, counted
from tt3d.match.strokes import NONE, UNCLEAR

FALSE_DISCOVERY_RATE = 0.1
FEWEST_STROKES = 6
"""In a situation. With fewer, even one choice every time is within chance."""
LEAST_SHARE = 0.4
"""A choice that leads with less is too rare to prepare for."""

# The stroke, the columns that make a situation, and the column of the choice.
_QUESTIONS: tuple[tuple[str, tuple[str, ...], str], ...] = (
    ("serve", (), "serve_length"),
    ("serve", (), "serve_spin"),
    ("serve", (), "to"),
    ("receive", ("serve_length",), "kind"),
    ("receive", ("serve_spin",), "kind"),
    ("receive", ("serve_length", "serve_spin"), "kind"),
    ("receive", (), "to"),
    ("third", ("against",), "kind"),
    ("third", ("serve_length", "serve_spin"), "kind"),
    ("third", (), "to"),
    ("later", ("against",), "kind"),
    ("later", ("kind",), "to"),
    ("later", ("kind",), "hand"),
)


@dataclass(frozen=True)
class Habit:
    """In `total` strokes in the `situation`, the `column` was `choice` `count` times."""

    player: str
    situation: Mapping[str, str]
    column: str
    choice: str
    count: int
    total: int
    p_value: float

    @property
    def where(self) -> dict[str, str]:
        """The filters that select the strokes counted."""
        return {**self.situation, self.column: self.choice}


def choices_in(plays: pd.DataFrame, habit: Habit) -> pd.Series:
    """Counts how often each choice was made in the habit's situation, in any table of plays."""
    counts = plays[habit.column][fitting(plays, habit.situation)].value_counts(sort=False)
    return counts.drop([UNCLEAR, NONE], errors="ignore")


def find_habits(plays: pd.DataFrame) -> list[Habit]:
    """Finds the habits of every player in the table, in the order of a rally.

    The commonest choice has to beat the next one in a two-sided sign test, under the correction
    of Benjamini and Hochberg over all the situations tried for that player.
    """
    tried: dict[str, list[Habit]] = {}
    for question in _QUESTIONS:
        for habit in _commonest(plays, *question):
            tried.setdefault(habit.player, []).append(habit)
    return [habit for own in tried.values() for habit in _without_repeats(_discoveries(own))]


def _commonest(
    plays: pd.DataFrame, stroke: str, given: tuple[str, ...], column: str
) -> Iterator[Habit]:
    columns = ["player", *given, column]
    options: dict[tuple[str, ...], list[tuple[int, str]]] = {}
    for *key, choice, count, _, _ in tally(plays, stroke, columns):
        if not {*key[1:], choice} & {UNCLEAR, NONE}:
            options.setdefault(tuple(key), []).append((count, choice))
    for (player, *values), counts in options.items():
        (count, choice), (second, _), *_ = sorted([*counts, (0, "")], reverse=True)
        total = sum(n for n, _ in counts)
        if total >= FEWEST_STROKES:
            situation = {"stroke": stroke} | dict(zip(given, values, strict=True))
            p_value = min(2 * float(bdtr(second, count + second, 0.5)), 1.0)
            yield Habit(player, situation, column, choice, count, total, p_value)


def _discoveries(tried: list[Habit]) -> list[Habit]:
    p_values = np.sort([habit.p_value for habit in tried])
    limits = FALSE_DISCOVERY_RATE * np.arange(1, len(tried) + 1) / len(tried)
    limit = p_values[p_values <= limits].max(initial=-1.0)
    return [h for h in tried if h.p_value <= limit and h.count >= LEAST_SHARE * h.total]


def _without_repeats(habits: list[Habit]) -> list[Habit]:
    """A habit that only narrows another's situation adds nothing."""
    return [h for h in habits if not any(w.where.items() < h.where.items() for w in habits)]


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
    """Builds the tree of one player's openings from their plays.

    The root holds all their serves.
    """
    leaves = tally(own, "serve", OPENING)

    def grow(where: dict[str, str], rows: list[tuple], depth: int) -> Branch:
        groups: dict[tuple[tuple[str, str], ...], list[tuple]] = {}
        if depth < len(_LEVELS) and where.get("receive") != NONE:
            for row in rows:
                step = tuple((name, row[OPENING.index(name)]) for name in _LEVELS[depth])
                groups.setdefault(step, []).append(row)
        branches = [grow(where | dict(step), group, depth + 1) for step, group in groups.items()]
        branches.sort(key=lambda branch: -branch.count)
        count, whole, part = (sum(row[place] for row in rows) for place in (-3, -2, -1))
        return Branch(where, count, counted(part, whole), branches)

    return grow({"stroke": "serve"}, leaves, 0)
