"""Finds rallies by time, which outlasts a new analysis as a number would not."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import duckdb

from tt3d.domain.errors import VideoError
from tt3d.domain.rally import Rally
from tt3d.library.records import NotFoundError, StoredRally
from tt3d.library.storage.database import Database, Row
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.rally_rows import read_outlines, with_motion
from tt3d.library.storage.store import Store, video_of
from tt3d.match.identity import without_partners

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


REACH_S = 2.0
"""A new analysis may move a rally's ends by this much. The next rally is further away."""


def nearest(rows: Sequence[Row], at_s: float, reach_s: float = REACH_S) -> Row | None:
    """The rally that is played at that time, or within reach of it."""

    def distance_s(row: Row) -> tuple[float, float]:
        outside_s = max(row["start_s"] - at_s, at_s - row["end_s"], 0.0)
        return outside_s, abs((row["start_s"] + row["end_s"]) / 2 - at_s)

    best = min(rows, key=distance_s, default=None)
    return best if best and distance_s(best)[0] <= reach_s else None


def find_row(rows: Sequence[Row], at_s: float) -> Row:
    """As `nearest`, for a time that has to be a rally's."""
    row = nearest(rows, at_s)
    if row is None:
        raise NotFoundError(f"This match has no rally at {at_s:.0f} s. It may have been dropped.")
    return row


class Rallies:
    """The rallies that a match shows, with the user's corrections."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def at(self, match_id: str, at_s: float) -> StoredRally:
        return self.several(match_id, [at_s])[0]

    def several(self, match_id: str, times_s: Sequence[float] | None = None) -> list[StoredRally]:
        """Those at the given times, or all of them in order.

        A point without 3D gets its clip when it is first asked for by its time.
        """
        database = self._store.database
        # The files are read under the lock too, or a new analysis could take them away.
        with database.reading():
            rows = self.rows(match_id)
            if times_s is not None:
                rows = [find_row(rows, at_s) for at_s in times_s]
            whole = list(map(self._whole, rows, read_outlines(database, rows)))
            rallies = as_shown(self._store, rows, whole)
        return [
            StoredRally(
                row["id"], row["number"], row["at_s"], rally, self._clip(row, bool(times_s))
            )
            for row, rally in zip(rows, rallies, strict=True)
        ]

    def rows(self, match_id: str) -> list[Row]:
        """Of the view `shown_rallies`, in order."""
        self._store.match(match_id)
        sql = "SELECT * FROM shown_rallies WHERE match_id = ? ORDER BY start_s"
        return self._store.database.rows(sql, match_id)

    def _whole(self, row: Row, outline: Rally) -> Rally:
        path = self._store.folders.motion(row["match_id"], row["job_id"], row["id"])
        return with_motion(outline, path) if outline.strokes or outline.players else outline

    def _clip(self, row: Row, may_cut: bool) -> Path | None:
        path = self._store.folders.clip(row["match_id"], row["job_id"], row["id"])
        if row["has_clip"] or row["stroke_count"]:
            return path if row["has_clip"] else None
        if may_cut and not path.exists():
            self._cut(row, path)
        return path if path.exists() else None

    def _cut(self, row: Row, path: Path) -> None:
        from tt3d.video.clips import write_clip
        from tt3d.video.decoding import Video

        if source := video_of(self._store, row["match_id"]):
            with suppress(VideoError, OSError), replacing(path) as draft:
                write_clip(Video(source), row["start_s"], row["end_s"], draft)
