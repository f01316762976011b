"""Writes what a running job finds. After any kill the library holds whole steps only."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

from tt3d.domain.camera import PictureCorrection, Shot
from tt3d.domain.errors import LibraryError, Remedy, TT3DError
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import get_sport
from tt3d.files.result_file import field_values
from tt3d.jobs.tasks import Stopped
from tt3d.library.annotations.corrections import one_line
from tt3d.library.annotations.standings import refresh_standings
from tt3d.library.queries.pictures import shot_columns
from tt3d.library.records import State
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import new_id, remove
from tt3d.library.storage.rally_rows import (
    delete_rallies,
    insert_gaps,
    insert_rallies,
    read_findings,
    read_gaps,
    read_outlines,
    with_motion,
    write_motion,
)
from tt3d.library.storage.store import Store
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.driver import Findings
from tt3d.pipeline.events import ANALYSIS_VERSION, FoundRally
from tt3d.pipeline.joining import merge
from tt3d.pipeline.spans import Span
from tt3d.sources.source import Fetched

MOST_FRUITLESS_STARTS = 12
"""A video that takes the worker down with it must not hold up the queue for ever."""
REFRESH_EACH_UP_TO = 25
"""Rallies. The score is worked out over all of them, so beyond this it is done for every second
one, then every third, which keeps the cost of a match linear in its length."""

Observation: TypeAlias = Shot | Gap | BoardReading


class JobWriter:
    """Every write checks that the job is still in its `state`, and raises `Stopped` if not.

    That is "running", or "done" for the search of the stretches that the user marked.
    """

    def __init__(self, store: Store, match_id: str, job_id: str, state: State = "running") -> None:
        self._state = state
        self._store = store
        self._database = store.database
        self._match_id = match_id
        self._job_id = job_id
        self._one_rally = threading.Lock()
        """Two spans can bring the two parts of a rally at the same moment."""

    def begin(self) -> None:
        with self._writing("queued", "running"):
            starts = self._store.job(self._job_id)["fruitless_starts"] + 1
            self._set(state="running", fruitless_starts=starts)
        if starts > MOST_FRUITLESS_STARTS:
            raise LibraryError("The analysis was interrupted again and again at the same place.")

    def keep_video(self, fetched: Fetched, duration_s: float) -> None:
        """A downloaded stretch belongs to its match, so the video does not get its path."""
        root, path = self._store.folders.root, fetched.path
        place = path.relative_to(root).as_posix() if path.is_relative_to(root) else str(path)
        video = {"title": one_line(fetched.title), "duration_s": fetched.whole_s or duration_s}
        if fetched.whole_s is None:
            video["path"] = place
        with self._writing():
            video["id"] = self._store.match(self._match_id)["video_id"]
            self._database.update("videos", [video])

    def keep_correction(self, correction: PictureCorrection) -> None:
        """Every later reading of the video has to turn and widen it as this job does."""
        with self._writing():
            self._set(**vars(correction))

    def plan(self, spans: Sequence[Span]) -> list[Row]:
        """The job's spans: these, unless it had begun before."""
        sql = "SELECT * FROM spans WHERE job_id = ? ORDER BY start_s"
        with self._writing():
            if not self._database.rows(sql, self._job_id):
                self._set(analysis_version=ANALYSIS_VERSION)
                rows = [
                    {"start_s": s.start_s, "end_s": s.end_s, "resume_s": s.start_s} for s in spans
                ]
                self._insert("spans", [row | {"is_done": False} for row in rows])
            return self._database.rows(sql, self._job_id)

    def advance(self, span: Row, reached_s: float, observed: Sequence[Observation] = ()) -> None:
        """A resumed job will go on from here."""
        with self._writing():
            sql = """UPDATE spans SET resume_s = least($1, end_s), is_done = $1 >= end_s
                WHERE job_id = $2 AND start_s = $3"""
            self._database.execute(sql, reached_s, self._job_id, span["start_s"])
            self._set(fruitless_starts=0)
            self.add_observations(observed)

    def add_observations(self, observed: Sequence[Observation]) -> None:
        """A shot replaces what was stored of it while it was still going on."""
        shots = {one.start_s: one for one in observed if isinstance(one, Shot)}
        readings = [field_values(one) for one in observed if isinstance(one, BoardReading)]
        with self._writing():
            if shots:
                sql = "DELETE FROM shots WHERE job_id = ? AND list_contains(?, start_s)"
                self._database.execute(sql, self._job_id, list(shots))
            self._insert("shots", [shot_columns(shot) for shot in shots.values()])
            self._insert("board_readings", readings)
            insert_gaps(self._database, self._job_id, [g for g in observed if isinstance(g, Gap)])

    def add_rally(
        self, found: FoundRally, span: Span, advance: Callable[[], None] = lambda: None
    ) -> None:
        """Writes its files first, and then its rows in one transaction with `advance`."""
        with self._one_rally:
            with self._writing():
                sport = get_sport(self._store.match(self._match_id)["sport"])
                rows = self._neighbours(found.rally)
            whole, replaced = merge(
                found, span, list(rows), sport, lambda outline: self._load(outline, rows[outline])
            )
            replaced_ids = [rows[outline]["id"] for outline in replaced]
            keys = self._write_files(whole) if whole else {}
            with self._writing():
                advance()
                if replaced_ids:
                    delete_rallies(self._database, replaced_ids)
                if whole:
                    insert_rallies(self._database, [(keys, whole.rally)])
                count = self.count("rallies")
                if replaced_ids or (whole and count % (count // REFRESH_EACH_UP_TO + 1) == 0):
                    self._show_progress()
        for rally_id in replaced_ids:
            remove(self._store.folders.clip(self._match_id, self._job_id, rally_id))

    def keep_search(self, start_s: float, end_s: float, found: FoundRally | None) -> None:
        """Records that a marked stretch was searched, with its rally if it has one.

        No earlier rally is replaced: `tt3d.match` uses this one while the user's mark stands.
        """
        keys = self._write_files(found) if found else {}
        with self._writing():
            span = {"start_s": start_s, "end_s": end_s, "resume_s": end_s, "is_done": True}
            self._insert("spans", [span])
            if found:
                evidence = replace(found.rally.evidence, marked_start_s=start_s, marked_end_s=end_s)
                insert_rallies(self._database, [(keys, replace(found.rally, evidence=evidence))])
                self._show_progress()

    def findings(self) -> Findings:
        """Returns what the job has stored, with the rallies as they were found."""
        database, job_id = self._database, self._job_id
        with database.reading():
            sql = "SELECT start_s, end_s FROM shots WHERE job_id = ? AND camera IS NOT NULL"
            tables_s = [(row["start_s"], row["end_s"]) for row in database.rows(sql, job_id)]
            rallies, readings = read_findings(self._store, job_id)
            return Findings(rallies, readings, tables_s, read_gaps(database, job_id))

    def add_notice(self, message: str, remedy: Remedy | None = None) -> None:
        with self._writing():
            sql = "SELECT * FROM notices WHERE job_id = ? AND message = ?"
            if not self._database.rows(sql, self._job_id, message):
                self._insert("notices", [{"message": message, "remedy": remedy}])

    def count(self, table: str) -> int:
        """Counts the job's rows in a table."""
        sql = f"SELECT count(*) AS n FROM {table} WHERE job_id = ?"
        return self._database.rows(sql, self._job_id)[0]["n"]

    def finish(self) -> None:
        """From here on the match shows this job's rallies in place of any older ones."""
        with self._writing():
            self._set(state="done")
            self._database.update("matches", [{"id": self._match_id, "shown_job_id": self._job_id}])
            self._store.delete_jobs(self._match_id, self._job_id)
            refresh_standings(self._store, self._match_id)
            kept = self._database.rows("SELECT id FROM rallies WHERE job_id = ?", self._job_id)
        # The files of duplicates, and of rallies whose rows a kill forestalled.
        ids = {row["id"] for row in kept}
        for path in self._store.folders.job(self._match_id, self._job_id).glob("*"):
            if path.stem not in ids:
                remove(path)

    def fail(self, error: TT3DError) -> None:
        with self._writing("queued", "running"):
            self._set(state="failed", error=str(error), error_kind=type(error).__name__)
        with self._writing("failed"):
            self._show_progress()

    @contextmanager
    def _writing(self, *states: str) -> Iterator[None]:
        with self._store.writing():
            jobs = self._database.rows("SELECT state FROM jobs WHERE id = ?", self._job_id)
            if not jobs or jobs[0]["state"] not in (states or (self._state,)):
                raise Stopped
            yield

    def _set(self, **columns: object) -> None:
        self._database.update("jobs", [{"id": self._job_id, **columns}])

    def _insert(self, table: str, rows: Sequence[Row]) -> None:
        self._database.insert(table, [row | {"job_id": self._job_id} for row in rows])

    def _neighbours(self, rally: Rally) -> dict[Rally, Row]:
        """The job's rallies that overlap this one in time, without their frames."""
        sql = """SELECT * FROM rallies
            WHERE job_id = ? AND start_s < ? AND end_s > ? ORDER BY start_s"""
        rows = self._database.rows(sql, self._job_id, rally.end_s, rally.start_s)
        return dict(zip(read_outlines(self._database, rows), rows, strict=True))

    def _load(self, outline: Rally, row: Row) -> FoundRally:
        folders, ids = self._store.folders, (self._match_id, self._job_id, row["id"])
        clip = folders.clip(*ids) if row["has_clip"] else None
        return FoundRally(with_motion(outline, folders.motion(*ids)), clip)

    def _write_files(self, found: FoundRally) -> Row:
        """Returns the keys of the rally's row."""
        ids = self._match_id, self._job_id, new_id()
        write_motion(found.rally, self._store.folders.motion(*ids))
        if found.clip:
            with found.clip.open("rb+") as file:
                os.fsync(file.fileno())
            found.clip.replace(self._store.folders.clip(*ids))
        keys = dict(zip(("match_id", "job_id", "id"), ids, strict=True))
        return keys | {"has_clip": bool(found.clip)}

    def _show_progress(self) -> None:
        """A new analysis runs behind the old one's results, and changes nothing until it ends."""
        if self._store.match(self._match_id)["shown_job_id"] == self._job_id:
            refresh_standings(self._store, self._match_id)
