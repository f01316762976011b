"""The library's summaries as rows that set two players side by side, each figure with its count."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from tt3d.exports import words
from tt3d.exports.scouting import branch_label
from tt3d.insights.strengths import Rate, counted, shrunk
from tt3d.match.strokes import UNCLEAR
from tt3d.web.filters import LENGTHS

_PHASES = {
    "serve and attack": "Serve and attack",
    "receive and attack": "Receive and attack",
    "rally": "Rally",
}


class Cell(NamedTuple):
    """A figure, the count behind it, and its bar's length and range from 0 to 1."""

    text: str
    basis: str
    bar: float
    band: tuple[float, float] | None = None


class Row(NamedTuple):
    """A label, and a cell for each player."""

    label: str
    cells: list[Cell]


def _share(part: float, whole: float) -> Cell:
    part, whole = int(part), int(whole)
    return Cell(words.percent(part, whole), f"{part} of {whole}", part / (whole or 1))


def _ranged(rate: Rate, note: str = "") -> Cell:
    if not rate.whole:
        return _share(0, 0)
    basis = f"{words.margin(rate)} · {rate.part} of {rate.whole}{note}"
    return Cell(words.about(rate), basis, rate.estimate, (rate.low, rate.high))


def _win_rates(label: str, table: pd.DataFrame, fits: pd.Series, names: Sequence[str]) -> Row:
    """In the rows that fit, shrunk towards each player's rate in the whole table."""
    counts, fit = table[["points_won", "decided"]].to_numpy(int), fits.to_numpy(bool)
    owns = [(table.player == name).to_numpy(bool) for name in names]
    rates = [shrunk(*counts[own & fit].sum(axis=0), *counts[own].sum(axis=0)) for own in owns]
    return Row(label, list(map(_ranged, rates)))


def overview(players: pd.DataFrame, names: Sequence[str], noun: str) -> list[Row]:
    """From the summary "players". `noun` is "table" or "court"."""
    pair = players.set_index("player").reindex(names)
    totals = pair.fillna(0)

    def shares(label: str, part: pd.Series, whole: pd.Series) -> Row:
        return Row(label, list(map(_share, part, whole)))

    def won_on(role: str) -> Row:
        counts = totals[[f"{role}_points_won", f"{role}_points", "points_won", "points"]]
        return Row(f"Won on {role}", [_ranged(shrunk(*own)) for own in counts.to_numpy(int)])

    def measure(label: str, column: str, counts: str, unit: str, scale: float = 1.0) -> Row:
        of, decimals = "rally" if counts == "grounds" else "stroke", int(unit == "m")
        largest = totals[column].abs().max() or 1.0
        cells = [
            Cell(
                words.figure(value, unit, scale, decimals), words.count(int(n), of), size / largest
            )
            for value, size, n in zip(
                pair[column], totals[column].abs(), totals[counts], strict=True
            )
        ]
        return Row(label, cells)

    rows = [
        shares("Points won", totals.points_won, totals.points),
        won_on("serve"),
        won_on("receive"),
        shares("Forehands", totals.forehands, totals.forehands + totals.backhands),
        measure("Average speed", "mean_speed_km_h", "speeds", "km/h"),
        measure("Fastest stroke", "top_speed_km_h", "speeds", "km/h"),
        measure("Average spin", "mean_spin_rps", "spins", "rev/s"),
        measure("Most spin", "top_spin_rps", "spins", "rev/s"),
        measure("Height over the net", "mean_net_clearance_m", "net_clearances", "cm", 100),
        measure(f"Distance from the {noun}", "mean_distance_from_table_m", "distances", "m"),
        measure("Ground covered a rally", "mean_ground_covered_m", "grounds", "m"),
    ]
    return [row for row in rows if any(cell.text != words.UNKNOWN for cell in row.cells)]


def stroke_shares(
    table: pd.DataFrame, column: str, order: Iterable[str], names: Sequence[str]
) -> list[Row]:
    """How much of each player's game each value of the column is."""
    owns = [table[table.player == name] for name in names]
    counts = [dict(zip(own[column], own.strokes, strict=True)) for own in owns]
    return [
        Row(value.capitalize(), [_share(own.get(value, 0), sum(own.values())) for own in counts])
        for value in order
        if any(value in own for own in counts)
    ]


def serve_types(serves: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points won behind each kind of serve, the most used first."""
    serves = serves[serves.player.isin(names)]
    parts = serves[["serve_length", "serve_spin_name"]].astype("string").fillna(UNCLEAR)
    labels = [branch_label({"serve_length": a, "serve_spin": b}) for a, b in parts.to_numpy()]
    kinds = pd.Series(labels, serves.index)
    order = serves.groupby(kinds).serves.sum().sort_values(ascending=False, kind="stable").index
    return [_win_rates(kind, serves, kinds == kind, names) for kind in order]


def phases(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """For each phase the scoring rate, and the usage rate: its share of the player's points."""
    table = table.rename(columns={"points": "decided"})
    totals = [table.decided[table.player == name].sum() for name in names]
    rows = []
    for phase, label in _PHASES.items():
        fits = table.phase == phase
        used = [table.decided[fits & (table.player == name)].sum() for name in names]
        rows.append(_win_rates(f"{label}: scoring", table, fits, names))
        rows.append(Row(f"{label}: usage", list(map(_share, used, totals))))
    return rows


def lengths(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points won in short and in long rallies."""
    return [
        _win_rates(f"{length} strokes", table, table.strokes.between(*limits), names)
        for length, limits in LENGTHS.items()
    ]


def errors(by_hand: pd.DataFrame, by_kind: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The strokes that went into the net or out, from the summaries "errors" and "kinds".

    A hand's or a kind's rate is shrunk towards the player's own after the serve.
    """

    def totals(table: pd.DataFrame) -> list[list[int]]:
        """For each player the errors, the strokes, and the errors that were into the net."""
        counts = table.assign(errors=table.net + table.out)[["errors", "strokes", "net"]]
        return [counts[table.player == name].sum().astype(int).tolist() for name in names]

    owns = totals(by_hand[by_hand.kind != "serve"])
    usual = (sum(own[0] for own in owns) + 1) / (sum(own[1] for own in owns) + 2)

    def missed(label: str, table: pd.DataFrame, is_shrunk: bool = True) -> list[Row]:
        cells = []
        for (part, whole, net), own in zip(totals(table), owns, strict=True):
            rate = shrunk(part, whole, own[0], own[1], usual) if is_shrunk else counted(part, whole)
            cells.append(_ranged(rate, f": {net} net, {part - net} out" if part else ""))
        return [Row(label, cells)] if table.strokes.sum() else []

    rows = missed("All strokes", by_hand, is_shrunk=False)
    rows += missed("Serves", by_hand[by_hand.kind == "serve"], is_shrunk=False)
    for hand in ("forehand", "backhand"):
        rows += missed(f"{hand.capitalize()}s", by_hand[by_hand.kind == hand])
    for kind, table in by_kind.assign(strokes=by_kind.judged).groupby("kind"):
        rows += missed(str(kind).capitalize(), table)
    return rows
