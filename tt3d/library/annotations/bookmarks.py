"""The owner's stars, notes and cuts. Each is tied to a time, so it outlives every analysis."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from tt3d.domain.errors import InputError
from tt3d.library.annotations.corrections import of_part, one_line
from tt3d.library.annotations.history import Step, annotation_rows
from tt3d.library.queries.rallies import Rallies, find_row, nearest, span_of
from tt3d.library.storage.database import Row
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
    """The owner changes them, and visitors can read them."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def of(self, match_id: str) -> dict[int, Bookmark]:
        """Returns the bookmark of each rally that has one, by the rally's number."""
        by_rally = self._by_rally(match_id)
        return {number: _merged(rows) for number, rows in by_rally.items() if number}

    def starred(self, match_id: str) -> set[int]:
        """Returns the numbers of the starred rallies."""
        return {number for number, mark in self.of(match_id).items() if mark.is_starred}

    def without_rally(self, match_id: str) -> dict[float, Bookmark]:
        """Returns, by their time, those whose rally is left out or was not found again."""
        return {row["at_s"]: _merged([row]) for row in self._by_rally(match_id).get(None, ())}

    def change(self, match_id: str, at_s: float, **changes: Any) -> None:
        """Sets the named fields of the `Bookmark` of the rally at that time."""
        with self._store.writing():
            part_id = self._store.part(match_id, at_s)["id"]
            rally = find_row(Rallies(self._store).rows(part_id), at_s)
            old = self._by_rally(part_id).get(rally["number"], [])
            if "note" in changes:
                changes["note"] = one_line(changes["note"])
            mark = replace(_merged(old), **changes)
            if not all(abs(shift_s) <= MAX_SHIFT_S for shift_s in (mark.before_s, mark.after_s)):
                raise InputError(f"An end of a cut can be moved by up to {MAX_SHIFT_S:.0f} s.")
            step = Step(self._store, match_id, is_final=True)
            step.withdraw(old)
            if mark != Bookmark():
                step.add("bookmark", rally["at_s"], span_of(rally), **asdict(mark))

    def _by_rally(self, match_id: str) -> dict[int | None, list[Row]]:
        with self._store.database.reading():
            said = annotation_rows(self._store, self._store.match(match_id))
            rows = of_part(self._store.part(match_id), said, "bookmark")
            rallies = Rallies(self._store).rows(match_id) if rows else []
        by_rally: dict[int | None, list[Row]] = {}
        for row in sorted(rows, key=lambda row: row["at_s"]):
            rally = _marked_rally(row, rallies)
            by_rally.setdefault(rally["number"] if rally else None, []).append(row)
        return by_rally


def _marked_rally(mark: Row, rallies: Sequence[Row]) -> Row | None:
    """The one that shares most of the marked stretch, so a neighbour never inherits a note."""
    if not mark["span_s"]:
        return nearest(rallies, mark["at_s"])
    start_s, end_s = mark["span_s"]

    def shared_s(rally: Row) -> float:
        return min(rally["end_s"], end_s) - max(rally["start_s"], start_s)

    best = max(rallies, key=shared_s, default=None)
    return best if best and shared_s(best) > 0 else None


def _merged(rows: Sequence[Row]) -> Bookmark:
    """Rallies that have become one bring all their stars and notes."""
    marks = [Bookmark(**row["value"]) for row in rows] or [Bookmark()]
    notes = dict.fromkeys(mark.note for mark in marks if mark.note)
    is_starred = any(mark.is_starred for mark in marks)
    return Bookmark(is_starred, " · ".join(notes), marks[0].before_s, marks[-1].after_s)
