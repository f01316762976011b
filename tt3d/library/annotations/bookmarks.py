"""The owner's stars, notes and cuts. Each is tied to a time, so it outlives every analysis."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from tt3d.domain.errors import InputError
from tt3d.library.annotations.corrections import one_line
from tt3d.library.queries.rallies import Rallies, find_row, nearest
from tt3d.library.storage.store import Store

MAX_SHIFT_S = 15.0
"""Of either end of a cut: enough for a celebration, and less than the way to the next point."""


@dataclass(frozen=True)
class Bookmark:
    """What the owner added to one rally."""

    is_starred: bool = False
    note: str = ""
    before_s: float = 0.0
    """Seconds that a film adds before the rally's usual cut; negative ones shorten it."""
    after_s: float = 0.0


class Bookmarks:
    """Visitors can read them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def of(self, match_id: str) -> dict[int, Bookmark]:
        """By the rally's number, for the rallies that have one."""
        with self._database.reading():
            rows = self._database.rows("SELECT * FROM bookmarks WHERE match_id = ?", match_id)
            rallies = Rallies(self._store).rows(match_id) if rows else []
        return {
            rally["number"]: Bookmark(**{field.name: row[field.name] for field in fields(Bookmark)})
            for row in rows
            if (rally := nearest(rallies, row["at_s"]))
        }

    def starred(self, match_id: str) -> set[int]:
        """The numbers of the starred rallies."""
        return {number for number, mark in self.of(match_id).items() if mark.is_starred}

    def change(self, match_id: str, at_s: float, **changes: Any) -> None:
        """Sets the named fields of the `Bookmark` of the rally at that time."""
        with self._store.writing():
            rallies = Rallies(self._store).rows(match_id)
            rally = find_row(rallies, at_s)
            mark = replace(self.of(match_id).get(rally["number"], Bookmark()), **changes)
            mark = replace(mark, note=one_line(mark.note))
            if not all(abs(shift_s) <= MAX_SHIFT_S for shift_s in (mark.before_s, mark.after_s)):
                raise InputError(f"An end of a cut can be moved by up to {MAX_SHIFT_S:.0f} s.")
            for old in self._database.rows("SELECT * FROM bookmarks WHERE match_id = ?", match_id):
                if nearest(rallies, old["at_s"]) is rally:
                    sql = "DELETE FROM bookmarks WHERE match_id = ? AND at_s = ?"
                    self._database.execute(sql, match_id, old["at_s"])
            if mark != Bookmark():
                row = {"match_id": match_id, "at_s": rally["at_s"], **asdict(mark)}
                self._database.insert("bookmarks", [row])
