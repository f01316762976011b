"""Finds, renames, loads and deletes matches."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.domain.rally import Match, Part, Rally
from tt3d.library.annotations.corrections import one_line
from tt3d.library.queries.catalogue import read_record, read_records
from tt3d.library.queries.pictures import write_thumbnail
from tt3d.library.queries.rallies import Rallies
from tt3d.library.queue.claims import Claim
from tt3d.library.records import MatchRecord
from tt3d.library.storage.entries import enter_match, enter_video
from tt3d.library.storage.folders import DiskFullError, new_id, remove, size_bytes
from tt3d.library.storage.rally_rows import insert_rallies, write_motion
from tt3d.library.storage.store import Store
from tt3d.match.score.readings import folded
from tt3d.pipeline.events import ANALYSIS_VERSION


class Matches:
    """A match is a stretch of one video, analysed with one set of options."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def search(self, text: str = "") -> list[MatchRecord]:
        """Those whose title or players' names hold every word, newest first.

        A match counts from when its video opens; until then it is only a job.
        """
        words = folded(text).split()
        records = read_records(self._store, "v.duration_s IS NOT NULL")
        texts = (
            folded(" ".join([r.title, *r.names.values(), *r.board.row_names])) for r in records
        )
        pairs = zip(records, texts, strict=True)
        return [record for record, held in pairs if all(word in held for word in words)]

    def get(self, match_id: str) -> MatchRecord:
        return read_record(self._store, match_id)

    def of_video(self, key: str) -> list[MatchRecord]:
        """Those of the source with that key, newest first."""
        return read_records(self._store, "v.key = ? AND v.duration_s IS NOT NULL", key)

    def parts(self, match_id: str) -> list[MatchRecord]:
        """All the matches that were found in one analysis with this one, in the order of play."""
        first_id = self._store.match(match_id)["first_part_id"] or match_id
        records = read_records(self._store, "$1 IN (m.id, m.first_part_id)", first_id)
        return sorted(records, key=lambda record: record.options.start_s)

    def load(self, match_id: str) -> Match:
        """The whole match as corrected, with the names that the user gave.

        The first of a video's several matches stands for the analysis, so it brings the others.
        """
        with self._database.reading():
            record = self.get(match_id)
            is_later_part = self._store.match(match_id)["first_part_id"]
            records = [record] if is_later_part else self.parts(match_id)
            every = [
                _named(stored.rally, part.names)
                for part in records
                for stored in Rallies(self._store).several(part.id)
            ]
        duration_s = record.duration_s or 0.0
        ends_s = [*(part.options.start_s for part in records[1:]), duration_s]
        parts = tuple(
            Part(part.options.start_s, end_s, dict(part.board.names) or None)
            for part, end_s in zip(records, ends_s, strict=True)
        )
        return Match(
            *(record.title, record.source, record.sport, duration_s),
            rallies=tuple(rally for rally in every if rally.strokes),
            warnings=record.warnings,
            is_simulated=record.is_simulated,
            names=parts[0].names if len(parts) == 1 else None,
            is_practice=record.is_practice,
            points_without_3d=tuple(rally for rally in every if not rally.strokes),
            parts=parts if len(parts) > 1 else (),
        )

    def rename(self, match_id: str, title: str) -> None:
        if not one_line(title):
            raise InputError("A title cannot be empty.")
        with self._store.writing():
            self._store.match(match_id)
            self._database.update("matches", [{"id": match_id, "title": one_line(title)}])

    def delete(self, match_id: str) -> None:
        """With its corrections and files. A video goes with its last match, if it is our copy."""
        try:
            self._delete_rows(match_id)
        except DiskFullError:
            # Even a deletion has to be written, and the match's own files can make the room.
            remove(self._store.folders.match(self._store.match(match_id)["id"]))
            self._delete_rows(match_id)
        Claim(self._store.folders, match_id).ask_to_stop()
        self._store.sweep()

    def disk_bytes(self, match_id: str | None = None) -> int:
        """Of one match and its video, or of the whole library."""
        folders = self._store.folders
        if match_id is None:
            return size_bytes(folders.root)
        video_id = self._store.match(match_id)["video_id"]
        return size_bytes(folders.match(match_id)) + size_bytes(folders.video(video_id))

    def add(
        self, match: Match, clips: Sequence[Path | None] = (), video: Path | None = None
    ) -> str:
        """Puts a finished match in as it is, with a clip for each rally if given."""
        store, folders = self._store, self._store.folders
        with store.writing():
            video_id = enter_video(store, new_id(), "result", match.source, match.title)
            path = str(video.resolve()) if video else None
            opened = {"id": video_id, "path": path, "duration_s": match.duration_s}
            self._database.update("videos", [opened])
            match_id = enter_match(store, video_id, Options(sport=match.sport), match.is_simulated)
            job_id = store.match(match_id)["latest_job_id"]
            done = {"id": job_id, "state": "done", "analysis_version": ANALYSIS_VERSION}
            self._database.update("jobs", [done | {"is_practice": match.is_practice}])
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
        if picture := next(filter(None, [*clips, video]), None):
            write_thumbnail(picture, 0.0, folders.thumbnail(match_id))
        return match_id

    def _delete_rows(self, match_id: str) -> None:
        with self._store.writing():
            self._store.match(match_id)
            self._store.delete_match(match_id)


def _named(rally: Rally, names: Mapping[str, str]) -> Rally:
    return replace(
        rally,
        strokes=tuple(
            replace(s, player=names.get(s.player or "", s.player)) for s in rally.strokes
        ),
        players=tuple(replace(p, name=names.get(p.name, p.name)) for p in rally.players),
    )
