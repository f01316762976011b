"""Asks the views in store/views.sql and the summaries in store/statistics/ about a selection."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import duckdb

from tt3d import resources
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.migrations import CONFIG
from tt3d.library.storage.store import Store
from tt3d.match.names import name_key

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Summary: TypeAlias = Literal["players", "zones", "serves", "phases", "lengths", "spins", "kinds"]
Revisions: TypeAlias = tuple[tuple[str, str], ...]

KEPT_TABLES = 48
"""Four for each selection of matches; those of a 100-rally match take about 200 kB."""
_VIEWS = {
    "chosen_rallies": "rally_stats",
    "chosen_points": "point_stats",
    "chosen_strokes": "stroke_stats",
}
_ABOUT_MATCHES = """
SELECT id AS match_id, title, video_id, court_length_m, court_width_m, is_simulated, is_practice
FROM titled_parts"""
_REVISIONS = """
SELECT i.id, part_id, revision FROM part_ids i JOIN matches m ON m.id = i.match_id
ORDER BY added_at DESC, m.id, at_s NULLS FIRST"""


@dataclass(frozen=True)
class Selection:
    """Matches, and filters on their strokes. Points heed only `player`, `side` and `won`."""

    match_ids: Sequence[str]
    player: str | None = None
    is_serve: bool | None = None
    spin_classes: Sequence[str] = ()
    won: bool | None = None
    side: str | None = None
    """A or B: a player, or both of a pair."""
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values allowed in any other column of the table of strokes."""


class Statistics:
    """Several matches pool the players of the same name: see `pooled_names`."""

    def __init__(self, store: Store) -> None:
        self._database = store.database

    def rallies(self, selection: Selection) -> "pd.DataFrame":
        """Returns a row for every rally of the matches, whatever the filters."""
        return self._ask("FROM chosen_rallies ORDER BY match_id, rally", selection)

    def strokes(self, selection: Selection) -> "pd.DataFrame":
        """Returns a row for each chosen stroke, with those of lets."""
        return self._ask("FROM chosen_strokes ORDER BY match_id, rally, seen_order", selection)

    def summary(self, name: Summary, selection: Selection) -> "pd.DataFrame":
        """Returns the rows of store/statistics/<name>.sql.

        A let is played again, so none counts.
        """
        path = resources.STORE / "statistics" / f"{name}.sql"
        return self._ask(path.read_text(encoding="utf-8"), selection, is_let=False)

    def sides(self, match_ids: Sequence[str] | None = None) -> "pd.DataFrame":
        """Returns A and B of each match in the order given, or of every match from the newest.

        `name` is the player's or the pair's in that match, and `player` the pooled one.
        """
        return self._sides(self._revisions(match_ids)).to_pandas()

    def columns(self, view: str, names: Sequence[str], match_ids: Sequence[str]) -> "pa.Table":
        """Reads columns of a view, unsorted and not pooled, which is quick for a whole library."""
        return _read_view(self._database, view, self._revisions(match_ids), ", ".join(names))

    def _revisions(self, match_ids: Sequence[str] | None) -> Revisions:
        """Of the parts that these ids lead to, in their order; of all from the newest for None."""
        parts = {r["id"]: (r["part_id"], r["revision"]) for r in self._database.rows(_REVISIONS)}
        wanted = parts if match_ids is None else match_ids
        return tuple(dict.fromkeys(parts[one] for one in wanted if one in parts))

    def _sides(self, revisions: Revisions) -> "pa.Table":
        # Titles are read each time, as renaming a match is no revision of it.
        matches = self._database.table(_ABOUT_MATCHES)
        sides = _read_view(self._database, "match_sides", revisions)
        table = sides.join(matches, "match_id", use_threads=False)
        places = {match_id: n for n, match_id in enumerate(dict(revisions))}
        rows = sorted(table.to_pylist(), key=lambda row: (places[row["match_id"]], row["side"]))
        table = table.from_pylist(rows, table.schema)
        return table.append_column("player", [pooled_names(rows)] if rows else table["name"])

    def _ask(self, query: str, selection: Selection, is_let: bool | None = None) -> "pd.DataFrame":
        """Runs in memory, on rows kept since the matches last changed, so it holds nobody up."""
        revisions = self._revisions(selection.match_ids)
        filters = _filters(selection, is_let)
        with _scratch().cursor() as cursor:
            if is_pooled := len(revisions) > 1:
                cursor.register("sides", self._sides(revisions))
            parts, values = [], []
            for name in (name for name in _VIEWS if name in query):
                rows = _VIEWS[name]
                cursor.register(rows, _read_view(self._database, rows, revisions))
                if is_pooled and name != "chosen_rallies":
                    rows = f"""(SELECT own.* REPLACE (sides.player AS player)
                        FROM {rows} own JOIN sides USING (match_id, side))"""
                where, bound = _where(filters[name])
                parts.append(f"{name} AS (FROM {rows} WHERE {where})")
                values += bound
            return cursor.execute(f"WITH {', '.join(parts)} FROM ({query})", values).df()


def pooled_names(sides: Sequence[Row]) -> list[str]:
    """Names each row of `match_sides`, with the match's `title`. Equal names are one player.

    The first spelling stands for the others. An unnamed player is nobody else, so beyond the
    first match they are called after their match.
    """
    names: dict[object, str] = {}
    taken: set[str] = set()
    keys = [name_key(s["name"]) if s["is_named"] else (s["match_id"], s["side"]) for s in sides]
    for key, side in zip(keys, sides, strict=True):
        if key in names:
            continue
        is_plain = side["is_named"] or side["match_id"] == sides[0]["match_id"]
        choices = [side["name"]] if is_plain else []
        choices += [f"{side['name']} ({side[about]})" for about in ("title", "match_id")]
        names[key] = next((name for name in choices if name not in taken), choices[-1])
        taken.add(names[key])
    return [names[key] for key in keys]


@cache
def _scratch() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config=CONFIG)


def _read_view(
    database: Database, view: str, revisions: Revisions, columns: str = "*"
) -> "pa.Table":
    return _read_parts(database, f"SELECT {columns} FROM {view}", frozenset(revisions))


@lru_cache(maxsize=KEPT_TABLES)
def _read_parts(database: Database, sql: str, revisions: frozenset[tuple[str, str]]) -> "pa.Table":
    """While `asked` is set the views hold only these parts, which is much quicker than a WHERE."""
    with database.reading() as connection:
        connection.execute("SET VARIABLE asked = ?::TEXT[]", [list(dict(revisions))])
        try:
            return database.table(sql)
        finally:
            # A query that fails closes the connection, and the variable goes with it.
            with suppress(duckdb.ConnectionException):
                connection.execute("RESET VARIABLE asked")


def _filters(selection: Selection, is_let: bool | None) -> dict[str, dict[str, list[Any]]]:
    points: dict[str, list[Any]] = {
        name: [getattr(selection, name)] for name in ("player", "side", "won")
    }
    strokes: dict[str, list[Any]] = {
        **points,
        "is_serve": [selection.is_serve],
        "spin_class": [*selection.spin_classes],
        "is_let": [is_let],
        **{column: list(values) for column, values in selection.columns.items()},
    }
    return {"chosen_rallies": {}, "chosen_points": points, "chosen_strokes": strokes}


def _where(filters: dict[str, list[Any]]) -> tuple[str, list[Any]]:
    used = {name: values for name, values in filters.items() if values not in ([], [None])}
    tests = [f"{name} IN ({', '.join('?' * len(values))})" for name, values in used.items()]
    return " AND ".join(tests) or "true", [value for values in used.values() for value in values]
