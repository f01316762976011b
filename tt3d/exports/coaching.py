"""What to practise, in a coach's words: the ways of losing and winning, and the strokes' cards."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Court
from tt3d.exports import words
from tt3d.exports.markup import data_url, render
from tt3d.exports.theme import SCENE_COLOURS
from tt3d.insights.plays import MISSED, RESULTS
from tt3d.insights.stroke_cards import Card

_RESULTS = {
    "net": "into the net",
    "out": "out",
    MISSED: "into the net or out",
    "unreturned": "not returned",
}
# For each measure of the contact: the words for less and for more, its unit, and its scale.
_DIFFERENCES = {
    "since_bounce_s": ("earlier", "later", "ms", 1000),
    "contact_height_m": ("lower", "higher", "cm", 100),
    "contact_behind_m": ("nearer the net", "further back", "cm", 100),
}
_LANDED_COLOUR, _MISSED_COLOUR = "#4fe0b5", "#ff7a70"


def stroke_title(where: Mapping[str, str]) -> str:
    """Names the strokes that the filters select, as in "backhand loop against backspin"."""
    kind = where.get("kind") or where.get("stroke") or ("" if "hand" in where else "stroke")
    against = f"against {where['facing']}" if "facing" in where else ""
    return " ".join(filter(None, (where.get("hand"), kind, against)))


def way_text(where: Mapping[str, str]) -> str:
    """Words a way, as in "forehand loop against backspin, into the net"."""
    whose = "the opponent's " if "by" in where else ""
    return f"{whose}{stroke_title(where)}, {_RESULTS[where['result']]}"


def difference_text(card: Card) -> str:
    """Words a card's finding, as in "The misses were taken 80 ms later and 6 cm lower."."""
    parts = []
    for column, by in card.differences.items():
        less, more, unit, scale = _DIFFERENCES[column]
        parts.append(f"{words.figure(abs(by), unit, scale)} {more if by > 0 else less}")
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    return f"The misses were taken {listed}." if parts else ""


def _median(column: str, spell: Callable[[Any], str]) -> Callable[[pd.DataFrame], str]:
    def text(plays: pd.DataFrame) -> str:
        values = plays[column].dropna()
        return spell(values.median()) if len(values) else words.UNKNOWN

    return text


def _timing(plays: pd.DataFrame) -> str:
    counts = plays.contact.value_counts()
    if not counts.sum():
        return words.UNKNOWN
    return f"{words.CONTACTS[counts.idxmax()]}, {counts.max()} of {counts.sum()}"


FIGURES: dict[str, Callable[[pd.DataFrame], str]] = {
    "Speed": _median("speed_km_h", lambda value: words.figure(value, "km/h")),
    "Spin": _median("topspin_rps", words.signed_spin),
    "Over the net": _median("net_clearance_m", lambda value: words.figure(value, "cm", 100)),
    "After the bounce": _median("since_bounce_s", lambda value: words.figure(value, "ms", 1000)),
    "Taken": _timing,
    "Height": _median("contact_height_m", words.height),
    "From the end line": _median("contact_behind_m", words.behind),
}
"""By its title, each figure of some strokes: the median, or the commonest timing."""
TREND_FIGURES = ("Speed", "Spin", "Over the net", "After the bounce")


class Row(NamedTuple):
    """A line of a table."""

    title: str
    cells: list[str]


def figure_rows(card: Card) -> list[Row]:
    """Gives each figure that is known, for the landed strokes and for the missed ones."""
    parts = card.landed, card.missed
    rows = (Row(title, list(map(text, parts))) for title, text in FIGURES.items())
    return [row for row in rows if set(row.cells) != {words.UNKNOWN}]


def landed_text(card: Card) -> str:
    """Returns text such as "18 of 25", of the strokes whose end was seen."""
    results = card.plays.result.dropna()
    landed, judged = results.isin(RESULTS["in"]).sum(), len(results)
    return f"{landed} of {judged}" if judged else words.UNKNOWN


def trend_rows(card: Card, sides: Iterable[Any], most: int) -> list[tuple[Any, list[str]]]:
    """Gives the card's figures in each of the first matches or trainings that have the stroke."""
    rows = card.plays.groupby("match_id", observed=True).indices
    played = [side for side in sides if side.match_id in rows][:most]
    parts = (Card(card.where, card.plays.take(rows[side.match_id])) for side in played)
    return [
        (side, [landed_text(part), *(FIGURES[title](part.plays) for title in TREND_FIGURES)])
        for side, part in zip(played, parts, strict=True)
    ]


def side_views(landed: Sequence[Floats], missed: Sequence[Floats], court: Court) -> list[str]:
    """Draws two sets of flights at one scale, and returns the pictures as addresses.

    A flight has rows of its way along the court from the net, and its height. It starts at the hit.
    """
    half_m = court.length_m / 2
    rows_m = np.vstack([[[-half_m, 0.0], [half_m, 2.5 * court.net_height_m]], *landed, *missed])
    margin_m = 0.04 * court.length_m
    left_m = max(rows_m[:, 0].min(), -3 * half_m) - margin_m
    top_m = min(rows_m[:, 1].max(), half_m) + margin_m
    low_m = min([0.0, *(path[0, 1] for path in (*landed, *missed))]) - margin_m
    box_m = left_m, -top_m, 1.35 * half_m - left_m, top_m - low_m
    shared = {"box": box_m, "court": court, "unit": box_m[2] / 500, "colours": SCENE_COLOURS}
    pictures = (
        render("side_view", paths=[_points(one) for one in paths], colour=colour, **shared)
        for paths, colour in ((landed, _LANDED_COLOUR), (missed, _MISSED_COLOUR))
    )
    return [data_url("image/svg+xml", picture.encode()) for picture in pictures]


def _points(path_m: Floats) -> list[tuple[float, float]]:
    step = math.ceil(len(path_m) / 40)
    rows = np.vstack([path_m[:-1:step], path_m[-1:]]) * [1, -1]
    return [(y, z) for y, z in rows.round(3).tolist()]
