"""Finds, renames, loads and deletes matches."""

import math
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.rally import Match, Part, Rally
from tt3d.files.result_file import field_values
from tt3d.library.annotations.corrections import of_part, one_line, tie_to_part
from tt3d.library.annotations.history import Step
from tt3d.library.annotations.standings import refresh_standings, store_standings
from tt3d.library.queries.catalogue import read_record, read_records
from tt3d.library.queries.pictures import write_thumbnail
from tt3d.library.queries.rallies import Rallies
from tt3d.library.queue.claims import Claim
from tt3d.library.records import MatchRecord
from tt3d.library.storage.entries import enter_match, enter_video
from tt3d.library.storage.folders import DiskFullError, new_id, remove, size_bytes
from tt3d.library.storage.rally_rows import delete_rallies, insert_rallies, write_motion
from tt3d.library.storage.store import Store, content_key, file_columns
from tt3d.match.assembly import describe
from tt3d.match.names import folded
from tt3d.pipeline.events import ANALYSIS_VERSION


class Matches:
    """The matches as the user sees them: one for each part of each analysed stretch of a video."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def search(self, text: str = "") -> list[MatchRecord]:
        """Finds those whose title or players' names hold every word, newest first.

        A match counts from when its video opens; until then it is only a job.
        """
        words = folded(text).split()
        records = read_records(self._store, "duration_s IS NOT NULL")
        texts = (
            folded(" ".join([r.title, *r.names.values(), *r.board.row_names])) for r in records
        )
        pairs = zip(records, texts, strict=True)
        return [record for record, held in pairs if all(word in held for word in words)]

    def get(self, match_id: str, at_s: float | None = None) -> MatchRecord:
        """Returns a match's record. With `at_s` it is the video's match that is played then."""
        return read_record(self._store, match_id, at_s)

    def of_video(self, key: str) -> list[MatchRecord]:
        """Finds those of the source with that key, newest first."""
        return read_records(self._store, "key = ? AND duration_s IS NOT NULL", key)

    def parts(self, match_id: str) -> list[MatchRecord]:
        """Returns all the matches that one analysis found with this one, in the order of play."""
        return read_records(self._store, "match_id = ?", self._store.match(match_id)["id"])

    def load(self, match_id: str) -> Match:
        """Returns the whole match as corrected, with the names that the user gave.

        The id that the analysis was given stands for all the matches that it found in its video.
        """
        with self._database.reading():
            record = self.get(match_id)
            records = self.parts(match_id) if match_id == record.job.match_id else [record]
            every = [
                _named(stored.rally, part.names)
                for part in records
                for stored in Rallies(self._store).several(part.id)
            ]
        duration_s = record.duration_s or 0.0
        parts = tuple(
            Part(part.start_s, part.end_s or duration_s, dict(part.board.names) or None)
            for part in records
        )
        return Match(
            *(records[0].title, record.source, record.sport, duration_s),
            rallies=tuple(rally for rally in every if rally.strokes),
            warnings=tuple(dict.fromkeys(text for part in records for text in part.warnings)),
            is_simulated=record.is_simulated,
            names=parts[0].names if len(parts) == 1 else None,
            is_practice=records[0].is_practice,
            points_without_3d=tuple(rally for rally in every if not rally.strokes),
            parts=parts if len(parts) > 1 else (),
        )

    def rename(self, match_id: str, title: str) -> None:
        """Gives a match the user's own title."""
        if not (title := one_line(title)):
            raise InputError("A title cannot be empty.")
        with self._store.writing():
            part, step = self._store.part(match_id), Step(self._store, match_id, is_final=True)
            step.withdraw(of_part(part, step.rows, "title"))
            step.add("title", tie_to_part(self._store, step, part)[0], title=title)
            self._database.update("parts", [{"id": part["id"], "title": title}])

    def delete(self, match_id: str) -> None:
        """Deletes a match with its annotations and files, and leaves the video's other matches.

        A video goes with its last match, if it is the library's own copy.
        """
        whole_id = self._store.match(match_id)["id"]
        if len(self.parts(match_id)) > 1:
            self._delete_part(match_id)
        else:
            try:
                self._delete_rows(whole_id)
            except DiskFullError:
                # Even a deletion has to be written, and the match's own files can make the room.
                remove(self._store.folders.match(whole_id))
                self._delete_rows(whole_id)
            Claim(self._store.folders, whole_id).ask_to_stop()
        self._store.sweep()

    def disk_bytes(self, match_id: str | None = None) -> int:
        """Measures one analysis with its video, or the whole library."""
        folders = self._store.folders
        if match_id is None:
            return size_bytes(folders.root)
        match = self._store.match(match_id)
        return size_bytes(folders.match(match["id"])) + size_bytes(folders.video(match["video_id"]))

    def add(
        self, match: Match, clips: Sequence[Path | None] = (), video: Path | None = None
    ) -> str:
        """Puts a finished match in as it is, with a clip for each rally if given."""
        store, folders = self._store, self._store.folders
        with store.writing():
            video_id = enter_video(store, new_id(), "result", match.source, match.title)
            file = file_columns(video.resolve(), content_key(video)) if video else {}
            opened = {"id": video_id, "duration_s": match.duration_s}
            self._database.update("videos", [opened | file])
            match_id = enter_match(store, video_id, Options(sport=match.sport), match.is_simulated)
            job_id = store.match(match_id)["latest_job_id"]
            done = {"id": job_id, "state": "done", "analysis_version": ANALYSIS_VERSION}
            self._database.update("jobs", [done])
            notices = [{"job_id": job_id, "message": text} for text in match.warnings]
            self._database.insert("notices", notices)
            entries = []
            for rally, clip in zip_longest(match.rallies, clips):
                keys = {"match_id": match_id, "job_id": job_id, "id": new_id()}
                write_motion(rally, folders.motion(*keys.values()))
                if clip:
                    shutil.copyfile(clip, folders.clip(*keys.values()))
                entries.append((keys | {"has_clip": bool(clip)}, rally))
            insert_rallies(self._database, entries)
            found = [(keys | field_values(rally), rally) for keys, rally in entries]
            store_standings(store, store.match(match_id), [describe(match)], found)
        if picture := next(filter(None, [*clips, video]), None):
            write_thumbnail(picture, 0.0, folders.thumbnail(match_id))
        return match_id

    def _delete_rows(self, match_id: str) -> None:
        with self._store.writing():
            self._store.delete_match(match_id)

    def _delete_part(self, match_id: str) -> None:
        """What was seen and said in its stretch goes, and the other parts are derived again."""
        store, database = self._store, self._database
        with store.writing():
            part, step = store.part(match_id), Step(store, match_id, is_final=True)
            whole_id, job_id = step.match["id"], step.match["shown_job_id"]
            stretch_s = part["start_s"], math.inf if part["is_last"] else part["end_s"]
            points = database.rows("SELECT id, rally_ids FROM points WHERE part_id = ?", part["id"])
            rally_ids = [rally_id for point in points for rally_id in point["rally_ids"]]
            delete_rallies(database, rally_ids)
            for table, time in (("shots", "t_s"), ("board_readings", "start_s")):
                sql = f"DELETE FROM {table} WHERE job_id = ? AND {time} >= ? AND {time} < ?"
                database.execute(sql, job_id, *stretch_s)
            step.withdraw(of_part(part, step.rows, *{row["kind"] for row in step.rows}))
            if part["number"] == 1:
                starts = (row for row in step.rows if row["kind"] == "start")
                step.withdraw(row for row in starts if row["at_s"] == part["end_s"])
            sql = "DELETE FROM part_ids WHERE part_id = ? AND id <> match_id"
            database.execute(sql, part["id"])
            if part["id"] == whole_id:
                database.update("part_ids", [{"id": whole_id, "at_s": None}])
            refresh_standings(store, whole_id)
        for gone in {*rally_ids, *(point["id"] for point in points)}:
            remove(store.folders.motion(whole_id, job_id, gone))
            remove(store.folders.clip(whole_id, job_id, gone))


def _named(rally: Rally, names: Mapping[str, str]) -> Rally:
    return replace(
        rally,
        strokes=tuple(
            replace(s, player=names.get(s.player or "", s.player)) for s in rally.strokes
        ),
        players=tuple(replace(p, name=names.get(p.name, p.name)) for p in rally.players),
    )
