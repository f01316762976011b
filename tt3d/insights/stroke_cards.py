"""A player's strokes, one card for each, and where the misses differ by more than chance."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from tt3d.insights.plays import MISSED, fitting

FIGURES = (
    *("speed_km_h", "topspin_rps", "net_clearance_m"),
    *("since_bounce_s", "contact_height_m", "contact_behind_m"),
)
"""The columns that cards need besides those of every table of plays."""
FEWEST_STROKES = 2
FALSE_ALARM_RATE = 0.035
"""For all of a player's cards together. It is under 5%, since the tests are approximate."""
FEWEST_TO_TEST = 5
"""Of the landed strokes and of the missed ones."""
# Speed, spin and height over the net differ because the ball missed, so only the contact is tested.
# Each measure has this share of the false alarms. Timing is the usual fault, and is best measured.
_SHARES = {"since_bounce_s": 0.7, "contact_height_m": 0.15, "contact_behind_m": 0.15}
# Once a card's misses are known to differ, another measure is named at this level.
_ALSO_RATE = 0.01
# A kind is divided by hand and by the spin that came, as far as this share of it then gets a card.
_DIVISIONS, _MOSTLY = (["hand", "facing"], ["hand"], ["facing"]), 0.7


@dataclass(frozen=True, eq=False)
class Card:
    """One stroke, such as the backhand loop against backspin."""

    where: dict[str, str]
    """The filters that select it."""
    plays: pd.DataFrame
    differences: dict[str, float] = field(default_factory=dict)
    """By column, how much greater it is in the misses, only where that is beyond chance."""

    @cached_property
    def landed(self) -> pd.DataFrame:
        """The strokes that came down on the table."""
        return self.plays[fitting(self.plays, {"result": "in"})]

    @cached_property
    def missed(self) -> pd.DataFrame:
        """Those that went into the net or out. The end of the others was not seen."""
        return self.plays[fitting(self.plays, {"result": MISSED})]


def make_cards(own: pd.DataFrame) -> list[Card]:
    """Sorts one player's plays into cards, those with a finding or with most misses first."""
    cards = _with_differences([c for c in _sorted_out(own) if len(c.plays) >= FEWEST_STROKES])
    return sorted(cards, key=lambda c: (not c.differences, -len(c.missed), -len(c.plays)))


def _sorted_out(own: pd.DataFrame) -> Iterator[Card]:
    for kind, rows in own.groupby("kind", observed=True):
        where = {"stroke" if kind == "serve" else "kind": str(kind)}
        for names in _DIVISIONS if kind != "serve" else ():
            parts = list(rows.groupby(names, observed=True))
            if sum(len(p) for _, p in parts if len(p) >= FEWEST_STROKES) >= _MOSTLY * len(rows):
                yield from (Card(where | dict(zip(names, v, strict=True)), p) for v, p in parts)
                break
        else:
            yield Card(where, rows)


def _with_differences(cards: list[Card]) -> list[Card]:
    """By Bonferroni's rule. A card's share of the false alarms grows with what it can show."""
    tests = [{column: _compare(card, column) for column in _SHARES} for card in cards]
    sizes = [max(size for size, _, _ in own.values()) for own in tests]
    found = []
    for card, own, size in zip(cards, tests, sizes, strict=True):
        rate = FALSE_ALARM_RATE * size / (sum(sizes) or 1)
        clear = [column for column, (_, p, _) in own.items() if p < rate * _SHARES[column]]
        named = {c: by for c, (_, p, by) in own.items() if c in clear or (clear and p < _ALSO_RATE)}
        found.append(replace(card, differences=named))
    return found


def _compare(card: Card, column: str) -> tuple[float, float, float]:
    """The weight of the evidence, the p-value, and by how much the misses are greater.

    Misses are compared with the landed strokes of their own match, or a strong opponent, who both
    hurries a player and makes them miss, would pass for a fault. Ranks keep a misread stroke from
    deciding it (van der Waerden's test).
    """
    is_missed = fitting(card.plays, {"result": MISSED})
    values = card.plays[column].to_numpy(float)
    is_known = np.isfinite(values) & card.plays.result.notna().to_numpy()
    values, is_missed = values[is_known], is_missed[is_known].astype(float)
    if min(is_missed.sum(), len(values) - is_missed.sum()) < FEWEST_TO_TEST:
        return 0.0, 1.0, 0.0
    matches = pd.factorize(card.plays.match_id[is_known])[0]

    def within_matches(numbers: np.ndarray) -> np.ndarray:
        return numbers - (np.bincount(matches, numbers) / np.bincount(matches))[matches]

    scores = within_matches(ndtri(pd.Series(values).rank().to_numpy() / (len(values) + 1)))
    missed, freedom = within_matches(is_missed), len(values) - matches.max() - 2
    size, spread = float(missed @ missed), float(scores @ scores)
    if freedom < FEWEST_TO_TEST or size * spread < 1e-9:
        return 0.0, 1.0, 0.0
    explained = (missed @ scores) ** 2 / (size * spread)
    t = np.sqrt(explained * freedom / max(1 - explained, 1e-12))
    return size, float(2 * stdtr(freedom, -t)), float(missed @ values / size)
