"""Asks the views in store/views.sql and the summaries in store/statistics/ about a selection."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import duckdb

from tt3d import resources
from tt3d.library.database import Database
from tt3d.library.migrations import CONFIG
from tt3d.library.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Summary: TypeAlias = Literal["players", "zones", "serves", "phases", "lengths", "errors", "spins"]

KEPT_TABLES = 48
"""Three for each selection of matches; those of a 100-rally match take about 200 kB."""
_VIEWS = {
    "chosen_rallies": "rally_stats",
    "chosen_points": "point_stats",
    "chosen_strokes": "stroke_stats",
}


@dataclass(frozen=True)
class Selection:
    """Matches, and filters on their strokes. Points ignore `is_serve` and `spin_classes`."""

    match_ids: Sequence[str]
    player: str | None = None
    is_serve: bool | None = None
    spin_classes: Sequence[str] = ()
    won: bool | None = None
    side: str | None = None
    """A or B: a player, or both of a pair."""


class Statistics:
    """Players are told apart by name, so several matches pool those of the same name."""

    def __init__(self, store: Store) -> None:
        self._database = store.database

    def rallies(self, selection: Selection) -> "pd.DataFrame":
        """A row for every rally of the matches, whatever the filters."""
        return self._ask("FROM chosen_rallies ORDER BY match_id, rally", selection)

    def strokes(self, selection: Selection) -> "pd.DataFrame":
        """A row a stroke."""
        return self._ask("FROM chosen_strokes ORDER BY match_id, rally, stroke", selection)

    def summary(self, name: Summary, selection: Selection) -> "pd.DataFrame":
        """The rows of store/statistics/<name>.sql."""
        path = resources.STORE / "statistics" / f"{name}.sql"
        return self._ask(path.read_text(encoding="utf-8"), selection)

    def _ask(self, query: str, selection: Selection) -> "pd.DataFrame":
        """Runs in memory, on rows kept since the matches last changed, so it holds nobody up."""
        sql = "SELECT id, revision FROM matches WHERE id = any(?::TEXT[]) ORDER BY id"
        found = self._database.rows(sql, list(selection.match_ids))
        revisions = tuple((row["id"], row["revision"]) for row in found)
        filters = _filters(selection)
        used = [name for name in _VIEWS if name in query]
        with _scratch().cursor() as cursor:
            parts, values = [], []
            for name in used:
                cursor.register(_VIEWS[name], _read_view(self._database, _VIEWS[name], revisions))
                where, bound = _where(filters[name])
                parts.append(f"{name} AS (FROM {_VIEWS[name]} WHERE {where})")
                values += bound
            return cursor.execute(f"WITH {', '.join(parts)} FROM ({query})", values).df()


@cache
def _scratch() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config=CONFIG)


@lru_cache(maxsize=KEPT_TABLES)
def _read_view(database: Database, view: str, revisions: tuple[tuple[str, str], ...]) -> "pa.Table":
    where, values = _where({"match_id": [match_id for match_id, _ in revisions] or [""]})
    return database.table(f"FROM {view} WHERE {where}", *values)


def _filters(selection: Selection) -> dict[str, dict[str, list[Any]]]:
    points: dict[str, list[Any]] = {
        name: [getattr(selection, name)] for name in ("player", "side", "won")
    }
    strokes = (
        points | {"is_serve": [selection.is_serve]} | {"spin_class": [*selection.spin_classes]}
    )
    return {"chosen_rallies": {}, "chosen_points": points, "chosen_strokes": strokes}


def _where(filters: dict[str, list[Any]]) -> tuple[str, list[Any]]:
    used = {name: values for name, values in filters.items() if values not in ([], [None])}
    tests = [f"{name} IN ({', '.join('?' * len(values))})" for name, values in used.items()]
    return " AND ".join(tests) or "true", [value for values in used.values() for value in values]
