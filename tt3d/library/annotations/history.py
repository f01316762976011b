"""The table of what the user said. Each row belongs to a video and a time in it.

Only the user's own actions write here. An action is one step: it adds rows and withdraws others,
and withdrawn rows stay, so that any number of steps can be undone.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from tt3d.domain.annotations import (
    Annotations,
    Correction,
    CorrectionKind,
    KindCorrection,
    MatchDetails,
)
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Score
from tt3d.library.storage.database import Row
from tt3d.library.storage.store import Store

OF_ONE_MATCH = ("swap", "score", "details", "title", "start")
"""These kinds speak of a match's A and B or of its parts, which another stretch of the video has
differently. All other kinds hold for every match of the video that shows their rally."""

_OF_MATCH = """video_id = $2 AND (match_id = $1 OR match_id IS NULL
    AND coalesce(span_s[2] > $3 AND span_s[1] < coalesce($4::DOUBLE, 'inf'), true))"""


def _of_match(match: Row) -> list[Any]:
    return [match[column] for column in ("id", "video_id", "start_s", "end_s")]


def annotation_rows(store: Store, match: Row) -> list[Row]:
    """Returns the annotations that hold for a row of `matches`, oldest first."""
    sql = f"FROM annotations WHERE {_OF_MATCH} AND withdrawn_step IS NULL ORDER BY number"
    rows = store.database.rows(sql, *_of_match(match))
    for row in rows:
        row["value"] = value = json.loads(row["value"])
        # Another match of the same video has its own A and B.
        if value.get("side_in", match["id"]) != match["id"]:
            value["side"] = None
    return rows


def as_annotations(rows: Sequence[Row]) -> tuple[Annotations, dict[Correction, list[int]]]:
    """Returns the rows as `tt3d.match` takes them, and the rows' numbers for each correction."""
    corrections, numbers = [], dict[Correction, list[int]]()
    for row in (row for row in rows if row["kind"] in get_args(CorrectionKind)):
        corrections.append(correction := _correction(row))
        numbers.setdefault(correction, []).append(row["number"])
        if correction.kind == "split":
            # Its halves name it without the stretch.
            numbers.setdefault(replace(correction, span_s=None), []).append(row["number"])
    annotations = Annotations(
        tuple(corrections),
        tuple(KindCorrection(r["at_s"], r["value"]["kind"]) for r in rows if r["kind"] == "stroke"),
        tuple(details_of(row["value"]) for row in rows if row["kind"] == "details"),
        tuple(sorted(row["at_s"] for row in rows if row["kind"] == "start")),
    )
    return annotations, numbers


def _correction(row: Row) -> Correction:
    span_s, value = row["span_s"], row["value"]
    return Correction(
        row["kind"],
        row["at_s"],
        span_s and tuple(span_s),
        value.get("winning_end"),
        score_of(value.get("score")),
        value.get("side"),
    )


def score_of(counts: Sequence[int] | None) -> Score | None:
    """Reads a stored score: the games of A and B, then their points."""
    return Score((counts[0], counts[1]), (counts[2], counts[3])) if counts else None


def score_counts(score: Score | None) -> tuple[int, ...] | None:
    """Returns a score as it is stored."""
    return score.games + score.points if score else None


def details_of(value: Mapping[str, Any]) -> MatchDetails:
    """Reads what the user said of a whole match from its JSON."""
    return MatchDetails(**{**value, "format": format_of(value.get("format"))})


def format_of(value: Mapping[str, Any] | None) -> MatchFormat | None:
    """Reads a match's format from its JSON."""
    return MatchFormat(**{**value, "handicap": tuple(value["handicap"])}) if value else None


class Step:
    """One action of the user's on a match. Use it inside a transaction.

    What is said in a step that `is_final` cannot be undone, and what it withdraws is deleted.
    """

    def __init__(self, store: Store, match_id: str, *, is_final: bool = False) -> None:
        self._database = store.database
        self.match = store.match(match_id)
        self.rows = annotation_rows(store, self.match)
        """The annotations that held before this step."""
        self.is_shared = False
        """Whether it changed something that holds for the video's other matches too."""
        sql = """SELECT coalesce(max(number), 0) AS number,
            greatest(max(step), max(withdrawn_step), 0) AS step
            FROM annotations WHERE video_id = ?"""
        [last] = self._database.rows(sql, self.match["video_id"])
        self._last_number = last["number"]
        self._step = 0 if is_final else last["step"] + 1

    def add(
        self, kind: str, at_s: float, span_s: Sequence[float] | None = None, /, **value: object
    ) -> None:
        """Records one annotation. `span_s` is the start and end of the rally that it is about."""
        self._last_number += 1
        self.is_shared |= kind not in OF_ONE_MATCH
        row = {
            "video_id": self.match["video_id"],
            "match_id": self.match["id"] if kind in OF_ONE_MATCH else None,
            "number": self._last_number,
            "step": self._step,
        }
        said = {"kind": kind, "at_s": at_s, "span_s": span_s, "value": value}
        self._database.insert("annotations", [row | said])

    def withdraw(self, rows: Iterable[Row]) -> None:
        """Takes back annotations, which are among `rows`."""
        if rows := list(rows):
            self.is_shared |= any(row["match_id"] is None for row in rows)
            change = f"UPDATE annotations SET withdrawn_step = {self._step}"
            sql = change if self._step else "DELETE FROM annotations"
            numbers = [row["number"] for row in rows]
            where = "WHERE video_id = ? AND list_contains(?, number)"
            self._database.execute(f"{sql} {where}", self.match["video_id"], numbers)


def last_step(store: Store, match: Row) -> int:
    """Returns the number of the last step that bears on a match and can be undone, or 0."""
    sql = f"""SELECT greatest(max(step), max(withdrawn_step), 0) AS step
        FROM annotations WHERE {_OF_MATCH}"""
    return store.database.rows(sql, *_of_match(match))[0]["step"]


def undo_step(store: Store, match: Row, step: int) -> None:
    """Deletes what that step added, and brings back what it withdrew."""
    of_video = match["video_id"], step
    store.database.execute("DELETE FROM annotations WHERE video_id = ? AND step = ?", *of_video)
    sql = "UPDATE annotations SET withdrawn_step = NULL WHERE video_id = ? AND withdrawn_step = ?"
    store.database.execute(sql, *of_video)


def inherit_annotations(store: Store, match_id: str) -> None:
    """Gives a new match the names and scores of the newest other one of the same stretch."""
    match = store.match(match_id)
    sql = """SELECT * FROM matches WHERE id <> $1 AND video_id = $2
        AND start_s = $3 AND end_s IS NOT DISTINCT FROM $4::DOUBLE ORDER BY added_at DESC LIMIT 1"""
    for other in store.database.rows(sql, *_of_match(match)):
        step = Step(store, match_id, is_final=True)
        for row in annotation_rows(store, other):
            if row["kind"] in OF_ONE_MATCH and row["kind"] != "title":
                step.add(row["kind"], row["at_s"], row["span_s"], **row["value"])
