"""What a user knows better. Each is tied to a time, and applies to every later analysis too."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Literal, TypeAlias, get_args

from tt3d.domain.errors import InputError
from tt3d.domain.rally import Score, StrokeKind
from tt3d.domain.sport import get_sport
from tt3d.library.annotations.standings import refresh_standings
from tt3d.library.queries.rallies import find_row, nearest
from tt3d.library.records import NotFoundError
from tt3d.library.storage.database import Row
from tt3d.library.storage.store import Store
from tt3d.match.score.states import build_chain

Verdict: TypeAlias = Literal["server", "receiver", "A", "B", "let", "unknown"]

LABELS = ("A", "B", "A2", "B2")
MAX_TEXT_LENGTH = 200
_VERDICT_KINDS = ("won", "let", "unknown")
_POINT_LENGTHS_S = (1.0, 120.0)


def one_line(text: str) -> str:
    """A title or a name without control characters, and short enough to show."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)
    return " ".join("".join(kept).split())[:MAX_TEXT_LENGTH]


class Corrections:
    """The statistics follow each change in the same transaction."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def name_players(self, match_id: str, names: Mapping[str, str]) -> None:
        """By label: A, B, A2, B2. An empty name is forgotten; labels left out keep theirs."""
        if not set(names) <= set(LABELS):
            raise InputError(f"The players are {', '.join(LABELS)}.")
        with self._store.writing():
            self._store.match(match_id)
            rows = self._database.rows("SELECT * FROM names WHERE match_id = ?", match_id)
            given = {row["label"]: row["name"] for row in rows}
            given |= {label: one_line(name) for label, name in names.items()}
            if len({given.get(label) or f"Player {label}" for label in LABELS}) < len(LABELS):
                raise InputError("Two players of a match cannot have the same name.")
            self._database.execute("DELETE FROM names WHERE match_id = ?", match_id)
            rows = [{"match_id": match_id, "label": k, "name": v} for k, v in given.items() if v]
            self._database.insert("names", rows)
            self._store.revise(match_id)
            # A name that is on the scoreboard says whose row that is.
            if self._board(match_id):
                self._refresh(match_id)

    def swap_players(self, match_id: str, from_s: float = 0.0, only_one: bool = False) -> None:
        """Exchanges A and B from the rally at `from_s` on, or in it alone. Twice undoes it.

        Names stay with the letters, and so does each row of a scoreboard.
        """
        with self._store.writing():
            if board := self._board(match_id):
                self._database.update("matches", [{"id": match_id, "a_row": board["a_row"]}])
            times_s = [from_s]
            if only_one:
                rows = self._rallies(match_id)
                end_s = find_row(rows, from_s)["end_s"]
                later = [_middle_s(row) for row in rows if row["end_s"] > end_s]
                times_s = [min(from_s, end_s), *later[:1]]
            for at_s in times_s:
                self._add(match_id, at_s, "swap")
            self._refresh(match_id)

    def set_winner(self, match_id: str, at_s: float, verdict: Verdict | None) -> None:
        """None goes back to what the analysis found."""
        with self._store.writing():
            rally = self._forget(match_id, at_s, _VERDICT_KINDS)
            if verdict in ("let", "unknown"):
                self._add(match_id, _middle_s(rally), verdict)
            elif verdict:
                self._add(
                    match_id, _middle_s(rally), "won", winning_end=self._end_of(rally, verdict)
                )
            self._refresh(match_id)

    def set_score(self, match_id: str, at_s: float, score: Score | None) -> None:
        """The score before the rally at that time; the count goes on from it. None forgets it."""
        with self._store.writing():
            rules = get_sport(self._store.match(match_id)["sport"]).scoring
            if score and score not in build_chain(rules).scores:
                raise InputError(
                    "No point is played at that score. Give the score before the rally, in games "
                    "to 11 and a match of at most seven games."
                )
            rally = self._forget(match_id, at_s, ("score",))
            if score:
                self._add(match_id, _middle_s(rally), "score", score=score.games + score.points)
            self._refresh(match_id)

    def has_score(self, match_id: str, at_s: float) -> bool:
        """Whether the user set the score of the rally at that time."""
        sql = "SELECT at_s FROM corrections WHERE match_id = ? AND kind = 'score'"
        rallies = self._rallies(match_id)
        rally = nearest(rallies, at_s)
        return any(nearest(rallies, c["at_s"]) is rally for c in self._database.rows(sql, match_id))

    def add_point(self, match_id: str, start_s: float, end_s: float, winner: Verdict) -> None:
        """A point that no rally shows. It gets its video and no 3D."""
        with self._store.writing():
            video = self._store.video(self._store.match(match_id)["video_id"])
            if not 0 <= start_s < end_s <= math.ceil(video["duration_s"] or 0):
                raise InputError("A point has to start and end within the video, in that order.")
            if not _POINT_LENGTHS_S[0] <= end_s - start_s <= _POINT_LENGTHS_S[1]:
                raise InputError("A point lasts from one second to two minutes.")
            at_s = round((start_s + end_s) / 2, 2)
            for row in self._rallies(match_id):
                if start_s <= _middle_s(row) <= end_s or row["start_s"] <= at_s <= row["end_s"]:
                    remedy = "Restore it" if row["is_dropped"] else "Correct it"
                    raise InputError(f"There is a rally at that time already. {remedy} instead.")
            self._add(match_id, at_s, "point", length_s=end_s - start_s)
            self._refresh(match_id)
            self.set_winner(match_id, at_s, winner)

    def drop_rally(self, match_id: str, at_s: float) -> None:
        with self._store.writing():
            self._add(match_id, _middle_s(self._forget(match_id, at_s, ("drop",))), "drop")
            self._refresh(match_id)

    def restore_rally(self, match_id: str, at_s: float) -> None:
        """One that the user dropped, or that was left out as a replay or a warm-up."""
        with self._store.writing():
            self._forget(match_id, at_s, ("drop",))
            self._refresh(match_id)
            if (rally := find_row(self._rallies(match_id), at_s))["left_out"]:
                self._add(match_id, _middle_s(rally), "keep")
                self._refresh(match_id)

    def dropped(self, match_id: str) -> list[float]:
        """The times of the rallies that the user dropped."""
        return [at_s for at_s, reason in self.left_out(match_id).items() if reason == "dropped"]

    def left_out(self, match_id: str) -> dict[float, str]:
        """By its time, why each rally is not shown: "dropped", "replay" or "warm-up"."""
        rows = (row for row in self._rallies(match_id) if row["is_dropped"])
        return {_middle_s(row): row["left_out"] or "dropped" for row in rows}

    def _board(self, match_id: str) -> Row | None:
        sql = "SELECT * FROM scoreboards WHERE job_id = ?"
        rows = self._database.rows(sql, self._store.match(match_id)["shown_job_id"])
        return rows[0] if rows else None

    def _rallies(self, match_id: str) -> list[Row]:
        """Dropped ones too."""
        sql = "SELECT * FROM rallies WHERE job_id = ? ORDER BY start_s"
        return self._database.rows(sql, self._store.match(match_id)["shown_job_id"])

    def _end_of(self, rally: Row, verdict: str) -> int:
        sql = 'SELECT "end" FROM strokes WHERE rally_id = ? AND number = 1'
        ends = {"A": rally["a_end"], "B": -rally["a_end"]}
        first_ends = [stroke["end"] for stroke in self._database.rows(sql, rally["id"])]
        if serving_end := rally["serving_end"] or next(iter(first_ends), None):
            ends |= {"server": serving_end, "receiver": -serving_end}
        if verdict not in ends:
            raise InputError(f"{verdict!r} cannot be the winner of this rally.")
        return ends[verdict]

    def _add(self, match_id: str, at_s: float, kind: str, **details: object) -> None:
        row = {"match_id": match_id, "at_s": at_s, "kind": kind, **details}
        self._database.insert("corrections", [row])

    def _forget(self, match_id: str, at_s: float, kinds: tuple[str, ...]) -> Row:
        """Removes those kinds of correction from the rally at that time, and returns it."""
        rallies = self._rallies(match_id)
        rally = find_row(rallies, at_s)
        made = self._database.rows("SELECT * FROM corrections WHERE match_id = ?", match_id)
        is_added = any(
            old["kind"] == "point" and nearest([rally], old["at_s"], 0.0) for old in made
        )
        if not (rally["stroke_count"] or is_added):
            # The scoreboard's point becomes the user's, or the correction could make it vanish.
            length_s = rally["end_s"] - rally["start_s"]
            self._add(match_id, _middle_s(rally), "point", length_s=length_s)
        for old in made:
            if old["kind"] in kinds and nearest(rallies, old["at_s"]) is rally:
                sql = "DELETE FROM corrections WHERE match_id = ? AND at_s = ? AND kind = ?"
                self._database.execute(sql, match_id, old["at_s"], old["kind"])
        return rally

    def _refresh(self, match_id: str) -> None:
        refresh_standings(self._store, match_id, self._store.match(match_id)["shown_job_id"])


def _middle_s(rally: Row) -> float:
    return round((rally["start_s"] + rally["end_s"]) / 2, 2)


def set_practice(store: Store, match_id: str, is_practice: bool | None) -> None:
    """None goes back to what the analysis found. Winners and scores return with the match."""
    with store.writing():
        job_id = store.match(match_id)["shown_job_id"]
        store.database.update("matches", [{"id": match_id, "said_practice": is_practice}])
        refresh_standings(store, match_id, job_id)


UNCLEAR = "unclear"


def correct_kind(store: Store, match_id: str, hit_s: float, kind: str | None) -> None:
    """A `StrokeKind` or "unclear" for the stroke hit then. None goes back to the analysis's."""
    if kind not in (*get_args(StrokeKind), UNCLEAR, None):
        raise InputError(f"A stroke is one of {', '.join(get_args(StrokeKind))}, or {UNCLEAR}.")
    database = store.database
    with store.writing():
        sql = """SELECT number, hit_s, abs(hit_s - ?) AS off_s FROM strokes
            WHERE job_id = ? AND off_s < same_hit_s() ORDER BY off_s"""
        found = database.rows(sql, hit_s, store.match(match_id)["shown_job_id"])
        if not found:
            raise NotFoundError(f"This match has no stroke at {hit_s:.1f} s.")
        if kind == "serve" and found[0]["number"] > 1:
            raise InputError("Only the first stroke of a rally can be its serve.")
        key = {"match_id": match_id, "hit_s": found[0]["hit_s"]}
        # Twice as far, so that no hit of a later analysis lies within reach of two corrections.
        sql = """DELETE FROM kind_corrections
            WHERE match_id = ? AND abs(hit_s - ?) < 2 * same_hit_s()"""
        database.execute(sql, *key.values())
        database.insert("kind_corrections", [key | {"kind": kind}] if kind else [])
        store.revise(match_id)
