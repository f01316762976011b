"""The library's summaries as rows that set two players side by side, each figure with its count."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from tt3d.exports import words
from tt3d.exports.theme import SPIN_COLOURS
from tt3d.web.filters import LENGTHS

_PHASES = {
    "serve and attack": "Serve and attack: strokes 1 and 3",
    "receive and attack": "Receive and attack: strokes 2 and 4",
    "rally": "Rally: stroke 5 and later",
}
_ERROR_KINDS = {
    "serve": "Serves",
    "forehand": "Forehands",
    "backhand": "Backhands",
    "unknown": "Other strokes",
}


class Cell(NamedTuple):
    """A figure, the count behind it, and its bar's length from 0 to 1."""

    text: str
    basis: str
    bar: float


class Row(NamedTuple):
    """A label, and a cell for each player."""

    label: str
    cells: list[Cell]


def _rate(part: float, whole: float, note: str = "") -> Cell:
    part, whole = int(part), int(whole)
    return Cell(words.percent(part, whole), f"{part} of {whole}{note}", part / (whole or 1))


def _win_rate(rows: pd.DataFrame) -> Cell:
    return _rate(rows.points_won.sum(), rows.decided.sum())


def _row(
    label: str, table: pd.DataFrame, names: Sequence[str], cell: Callable[[pd.DataFrame], Cell]
) -> Row:
    return Row(label, [cell(table[table.player == name]) for name in names])


def overview(players: pd.DataFrame, names: Sequence[str], noun: str) -> list[Row]:
    """From the summary "players". `noun` is "table" or "court"."""
    pair = players.set_index("player").reindex(names)
    totals = pair.fillna(0)

    def rates(label: str, part: pd.Series, whole: pd.Series) -> Row:
        return Row(label, [_rate(*counts) for counts in zip(part, whole, strict=True)])

    def measure(label: str, column: str, counted: str, unit: str, scale: float = 1.0) -> Row:
        of, decimals = "rally" if counted == "grounds" else "stroke", int(unit == "m")
        largest = totals[column].abs().max() or 1.0
        cells = [
            Cell(
                words.figure(value, unit, scale, decimals), words.count(int(n), of), size / largest
            )
            for value, size, n in zip(
                pair[column], totals[column].abs(), totals[counted], strict=True
            )
        ]
        return Row(label, cells)

    rows = [
        rates("Points won", totals.points_won, totals.points),
        rates("Won on serve", totals.serve_points_won, totals.serve_points),
        rates("Won on receive", totals.receive_points_won, totals.receive_points),
        rates("Forehands", totals.forehands, totals.forehands + totals.backhands),
        measure("Average speed", "mean_speed_km_h", "speeds", "km/h"),
        measure("Fastest stroke", "top_speed_km_h", "speeds", "km/h"),
        measure("Average spin", "mean_spin_rps", "spins", "rev/s"),
        measure("Most spin", "top_spin_rps", "spins", "rev/s"),
        measure("Height over the net", "mean_net_clearance_m", "net_clearances", "cm", 100),
        measure(f"Distance from the {noun}", "mean_distance_from_table_m", "distances", "m"),
        measure("Ground covered a rally", "mean_ground_covered_m", "grounds", "m"),
    ]
    return [row for row in rows if any(cell.text != words.UNKNOWN for cell in row.cells)]


def spin_shares(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """How much of each player's game is each class of spin."""
    totals = [table[table.player == name].strokes.sum() for name in names]
    rows = []
    for spin_class in SPIN_COLOURS:
        own = table[table.spin_class == spin_class]
        counts = [own[own.player == name].strokes.sum() for name in names]
        if any(counts):
            rows.append(Row(spin_class.capitalize(), list(map(_rate, counts, totals))))
    return rows


def serve_types(serves: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points won behind each kind of serve, the most used first."""
    spin = serves.serve_spin_name.astype("string").fillna("spin uncertain")
    kinds = (serves.serve_length.astype("string").fillna("unclear") + ", " + spin).str.capitalize()
    order = serves.groupby(kinds).serves.sum().sort_values(ascending=False, kind="stable").index
    return [_row(kind, serves[kinds == kind], names, _win_rate) for kind in order]


def phases(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points that each player won, of those that they decided in each phase."""
    table = table.rename(columns={"points": "decided"})
    return [
        _row(label, table[table.phase == phase], names, _win_rate)
        for phase, label in _PHASES.items()
    ]


def lengths(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points won in short and in long rallies."""
    return [
        _row(f"{length} strokes", table[table.strokes.between(*limits)], names, _win_rate)
        for length, limits in LENGTHS.items()
    ]


def errors(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The strokes that went into the net or out."""

    def missed(rows: pd.DataFrame) -> Cell:
        net, out = int(rows.net.sum()), int(rows.out.sum())
        return _rate(net + out, rows.strokes.sum(), f": {net} net, {out} out" if net + out else "")

    kinds = [kind for kind in _ERROR_KINDS if table.kind.isin([kind]).any()]
    return [
        _row("All strokes", table, names, missed),
        *(_row(_ERROR_KINDS[kind], table[table.kind == kind], names, missed) for kind in kinds),
    ]
