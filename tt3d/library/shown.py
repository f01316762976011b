"""Gives stored rallies the same corrections as the statistics have, from `shown_strokes`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache

import duckdb

from tt3d.domain.rally import Rally
from tt3d.library.database import Database, Row
from tt3d.library.store import Store
from tt3d.match.singles import without_partners

_CORRECTED = ("kind", "is_serve", "serve_length", "outcome", "spin_class")
_KEPT_MATCHES = 16


@contextmanager
def asking_about(database: Database, match_ids: Sequence[str]) -> Iterator[None]:
    """Within the block the views hold only these matches, which is much quicker than a WHERE."""
    with database.reading() as connection:
        connection.execute("SET VARIABLE asked = ?::TEXT[]", [list(match_ids)])
        try:
            yield
        finally:
            # A query that fails closes the connection, and the variable goes with it.
            with suppress(duckdb.ConnectionException):
                connection.execute("RESET VARIABLE asked")


def as_shown(store: Store, rows: Sequence[Row], rallies: Sequence[Rally]) -> list[Rally]:
    """The `rallies` of these `rows` of `shown_rallies`, which are of one match."""
    if not rows:
        return []
    match = store.match(rows[0]["match_id"])
    changes, is_doubles = _read_changes(store.database, match["id"], match["revision"])
    corrected = []
    for row, rally in zip(rows, rallies, strict=True):
        numbered = enumerate(rally.strokes, start=1)
        strokes = tuple(replace(stroke, **changes[row["id"], n]) for n, stroke in numbered)
        rally = replace(rally, strokes=strokes)
        corrected.append(rally if is_doubles else without_partners(rally))
    return corrected


@lru_cache(maxsize=_KEPT_MATCHES)
def _read_changes(
    database: Database, match_id: str, _revision: str
) -> tuple[dict[tuple[str, int], Row], bool]:
    """The fields of each stroke by its rally's id and its place, and whether it is doubles."""
    sql = f"SELECT rally_id, number, is_doubles, {', '.join(_CORRECTED)} FROM shown_strokes"
    with asking_about(database, [match_id]):
        rows = database.rows(sql)
    changes = {(s["rally_id"], s["number"]): {name: s[name] for name in _CORRECTED} for s in rows}
    return changes, any(stroke["is_doubles"] for stroke in rows)
