"""The library's summaries as rows that set two players side by side, each figure with its count."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from tt3d.exports import words
from tt3d.exports.scouting import branch_label
from tt3d.match.strokes import UNCLEAR
from tt3d.web.filters import LENGTHS

_PHASES = {
    "serve and attack": "Serve and attack",
    "receive and attack": "Receive and attack",
    "rally": "Rally",
}


class Cell(NamedTuple):
    """A count or a figure, what goes with it, and its bar's length from 0 to 1."""

    text: str
    basis: str
    bar: float
    detail: str = ""
    """For a closer look."""


class Row(NamedTuple):
    """A label, and a cell for each player."""

    label: str
    cells: list[Cell]


def _share(part: float, whole: float) -> Cell:
    """A bar is a rate too, so it also needs enough cases."""
    part, whole = int(part), int(whole)
    if not whole:
        return Cell(words.UNKNOWN, "", 0.0)
    rate = words.share(part, whole)
    return Cell(
        f"{part} of {whole}", rate, part / whole * bool(rate), words.chance_range(part, whole)
    )


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if any(cell.text != words.UNKNOWN for cell in row.cells)]


def _win_rates(label: str, table: pd.DataFrame, fits: pd.Series, names: Sequence[str]) -> Row:
    """In the rows that fit."""
    counts, fit = table[["points_won", "decided"]].to_numpy(int), fits.to_numpy(bool)
    owns = [(table.player == name).to_numpy(bool) for name in names]
    return Row(label, [_share(*counts[own & fit].sum(axis=0)) for own in owns])


def overview(players: pd.DataFrame, names: Sequence[str], noun: str) -> list[Row]:
    """From the summary "players". `noun` is "table" or "court"."""
    pair = players.set_index("player").reindex(names)
    totals = pair.fillna(0)

    def shares(label: str, part: pd.Series, whole: pd.Series) -> Row:
        return Row(label, list(map(_share, part, whole)))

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
        shares("Won on serve", totals.serve_points_won, totals.serve_points),
        shares("Won on receive", totals.receive_points_won, totals.receive_points),
        shares("Forehands", totals.forehands, totals.forehands + totals.backhands),
        measure("Average speed", "mean_speed_km_h", "speeds", "km/h"),
        measure("Fastest stroke", "top_speed_km_h", "speeds", "km/h"),
        measure("Average spin", "mean_spin_rps", "spins", "rev/s"),
        measure("Most spin", "top_spin_rps", "spins", "rev/s"),
        measure("Height over the net", "mean_net_clearance_m", "net_clearances", "cm", 100),
        measure(f"Distance from the {noun}", "mean_distance_from_table_m", "distances", "m"),
        measure("Ground covered a rally", "mean_ground_covered_m", "grounds", "m"),
    ]
    return _filled(rows)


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
    return _filled(_win_rates(kind, serves, kinds == kind, names) for kind in order)


def phases(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """For each phase the scoring rate, and the usage rate: its share of the player's points."""
    table = table.rename(columns={"points": "decided"})
    totals = [table.decided[table.player == name].sum() for name in names]
    rows = []
    for phase, label in _PHASES.items():
        fits = table.phase == phase
        used = [table.decided[fits & (table.player == name)].sum() for name in names]
        if any(used):
            rows.append(_win_rates(f"{label}: scoring", table, fits, names))
            rows.append(Row(f"{label}: usage", list(map(_share, used, totals))))
    return rows


def lengths(table: pd.DataFrame, names: Sequence[str]) -> list[Row]:
    """The points won in short and in long rallies."""
    return _filled(
        _win_rates(f"{length} strokes", table, table.strokes.between(*limits), names)
        for length, limits in LENGTHS.items()
    )
