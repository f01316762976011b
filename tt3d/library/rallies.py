"""Finds rallies by time, which outlasts a new analysis as a number would not."""

from collections.abc import Sequence

from tt3d.library.database import Row
from tt3d.library.motion_file import with_motion
from tt3d.library.rally_rows import read_outlines
from tt3d.library.records import NotFoundError, StoredRally
from tt3d.library.store import Store

REACH_S = 2.0
"""A new analysis may move a rally's ends by this much. The next rally is further away."""


def nearest(rows: Sequence[Row], at_s: float) -> Row | None:
    """The rally that is played at that time, or within reach of it."""

    def distance_s(row: Row) -> tuple[float, float]:
        outside_s = max(row["start_s"] - at_s, at_s - row["end_s"], 0.0)
        return outside_s, abs((row["start_s"] + row["end_s"]) / 2 - at_s)

    best = min(rows, key=distance_s, default=None)
    return best if best and distance_s(best)[0] <= REACH_S else None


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
        """Those at the given times, or all of them in order."""
        database, folders = self._store.database, self._store.folders
        # The files are read under the lock too, or a new analysis could take them away.
        with database.reading():
            rows = self.rows(match_id)
            if times_s is not None:
                rows = [find_row(rows, at_s) for at_s in times_s]
            found = []
            for row, outline in zip(rows, read_outlines(database, rows), strict=True):
                ids = (row["match_id"], row["job_id"], row["id"])
                rally = with_motion(outline, folders.motion(*ids))
                clip = folders.clip(*ids) if row["has_clip"] else None
                found.append(StoredRally(row["id"], row["number"], row["at_s"], rally, clip))
            return found

    def rows(self, match_id: str) -> list[Row]:
        """Of the view `shown_rallies`, in order."""
        self._store.match(match_id)
        sql = "SELECT * FROM shown_rallies WHERE match_id = ? ORDER BY start_s"
        return self._store.database.rows(sql, match_id)
