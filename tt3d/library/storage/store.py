"""The database and the folders of one library, as its parts use them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from tt3d.domain.camera import PictureCorrection
from tt3d.domain.errors import LibraryError, SourceError
from tt3d.library.queue.claims import QueueSignal
from tt3d.library.records import NotFoundError
from tt3d.library.storage.database import Row, open_database
from tt3d.library.storage.folders import Folders, is_id, new_id, remove
from tt3d.sources.source import parse_source
from tt3d.sources.stretch import STRETCH_FILE

# A link gives a rally's start to the millisecond, and a part may begin exactly there.
_LINK_ROUNDING_S = 0.001


def now() -> datetime:
    """UTC, as the database keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


class Store:
    """Every change goes through `writing`, which is where a visitor is refused."""

    def __init__(self, root: Path, is_writable: bool) -> None:
        self.folders = Folders(root)
        self.database = open_database(root)
        self.queue_signal = QueueSignal(self.folders)
        self._is_writable = is_writable

    def check_writable(self) -> None:
        """Raises `LibraryError` for a visitor."""
        if not self._is_writable:
            raise LibraryError("Only the owner can change this library. Sign in first.")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes the block one transaction, which only the owner may begin."""
        self.check_writable()
        with self.database.writing():
            yield

    def match(self, match_id: str) -> Row:
        """Returns the row in `matches`, given its id or that of any of its parts."""
        sql = "SELECT m.* FROM matches m JOIN part_ids i ON i.match_id = m.id WHERE i.id = ?"
        return self._row(sql, match_id)

    def part(self, match_id: str, at_s: float | None = None) -> Row:
        """Returns the row in `parts` to which that id leads.

        With `at_s` it is the part of the same match that is played then, since a new analysis may
        have given a rally to another part.
        """
        sql = """SELECT p.*, p.end_s IS NOT DISTINCT FROM m.end_s AS is_last FROM part_ids i
            JOIN parts p USING (match_id) JOIN matches m ON m.id = p.match_id WHERE i.id = ? AND"""
        if at_s is None:
            return self._row(f"{sql} p.id = i.part_id", match_id)
        sql += " (p.start_s <= ? OR p.number = 1) ORDER BY p.number DESC"
        return self._row(sql, match_id, at_s + _LINK_ROUNDING_S)

    def video(self, video_id: str) -> Row:
        """Returns the row in `videos`."""
        return self._row("SELECT * FROM videos WHERE id = ?", video_id)

    def job(self, job_id: str) -> Row:
        """Returns the row in `jobs`."""
        return self._row("SELECT * FROM jobs WHERE id = ?", job_id)

    def video_path(self, video: Row) -> Path | None:
        """Returns the video's file, or None if it was never fetched, is gone, or was replaced.

        A user's own file is read again only when its time of change differs from the one recorded.
        """
        path = self.folders.root / video["path"] if video["path"] else None
        if path is None or not path.is_file():
            return None
        if video["content_key"] is None:
            return path
        with suppress(OSError, SourceError):
            stamp = _file_stamp(path)
            if stamp.items() <= video.items():
                return path
            is_same_size = video["size_bytes"] in (None, stamp["size_bytes"])
            if is_same_size and content_key(path) == video["content_key"]:
                self.database.update("videos", [{"id": video["id"], **stamp}])
                return path
        return None

    def revise(self, match_id: str) -> None:
        """Marks the match's statistics as changed. Call it in the transaction that changes them."""
        self.database.update("matches", [{"id": self.match(match_id)["id"], "revision": new_id()}])

    def tables_with(self, column: str) -> list[str]:
        """Lists the tables with that column.

        Their rows go with the job or the match that it names.
        """
        sql = """SELECT table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
            WHERE column_name = ?"""
        return [row["table_name"] for row in self.database.rows(sql, column)]

    def delete_jobs(self, match_id: str, *kept: str) -> None:
        """Deletes the rows of the match's jobs but those kept. `sweep` then removes their files."""
        for job in self.database.rows("SELECT id FROM jobs WHERE match_id = ?", match_id):
            if job["id"] not in kept:
                for table in self.tables_with("job_id"):
                    self.database.execute(f"DELETE FROM {table} WHERE job_id = ?", job["id"])
                self.database.execute("DELETE FROM jobs WHERE id = ?", job["id"])

    def delete_match(self, match_id: str) -> None:
        """Deletes its rows, and its video and annotations as far as no other match has them."""
        self.delete_jobs(match_id)
        for table in self.tables_with("match_id"):
            self.database.execute(f"DELETE FROM {table} WHERE match_id = ?", match_id)
        self.database.execute("DELETE FROM matches WHERE id = ?", match_id)
        self.database.execute("DELETE FROM videos WHERE id NOT IN (SELECT video_id FROM matches)")
        self.database.execute("""DELETE FROM annotations a WHERE match_id IS NULL AND NOT EXISTS (
            FROM matches m WHERE m.video_id = a.video_id
                AND coalesce(a.span_s[2], a.at_s) >= m.start_s
                AND coalesce(a.span_s[1], a.at_s) <= coalesce(m.end_s, 'inf'))""")

    def sweep(self) -> None:
        """Removes the folders of videos, matches and jobs that have no row.

        Rows go first, so a kill in between leaves files for the next sweep, not a broken match.
        """
        sql = " UNION ALL ".join(f"SELECT id FROM {t}" for t in ("videos", "part_ids", "jobs"))
        with self.database.reading():
            known = {row["id"] for row in self.database.rows(sql)}
            for pattern in ("videos/*/", "matches/*/", "matches/*/*/"):
                for folder in list(self.folders.root.glob(pattern)):
                    if is_id(folder.name) and folder.name not in known:
                        remove(folder)

    def _row(self, sql: str, *values: object) -> Row:
        rows = self.database.rows(sql, *values)
        if not rows:
            raise NotFoundError("This match is not in the library. It may have been deleted.")
        return rows[0]


def _file_stamp(path: Path) -> Row:
    """Returns the columns of `videos` that show at little cost whether a file has changed."""
    status = path.stat()
    return {"size_bytes": status.st_size, "modified_ns": status.st_mtime_ns}


def file_columns(path: Path, key: str) -> Row:
    """Returns the columns of `videos` for a user's own file, whose content has that key."""
    return {"path": str(path), "content_key": key, **_file_stamp(path)}


def content_key(path: Path) -> str:
    """Returns the key of a file's content, which is read once for as long as it stays the same."""
    return _read_key(path, *_file_stamp(path).values())


@lru_cache(maxsize=64)
def _read_key(path: Path, *_stamp: int) -> str:
    return parse_source(str(path.absolute())).key


def correction_of(job: Row) -> PictureCorrection:
    """Return the turn and the widening that a row of `jobs` records for its video."""
    return PictureCorrection(job["quarter_turns"] or 0, job["widening"] or 1.0)


def stretch_folder(store: Store, match_id: str) -> Path:
    """Returns the folder for a download of only this match's stretch, which no other can share."""
    return store.folders.match(store.match(match_id)["id"]) / "source"


def video_of(store: Store, match_id: str) -> Path | None:
    """Returns the whole video or the match's stretch of it, or None as `Store.video_path` does."""
    match = store.match(match_id)
    stretch = stretch_folder(store, match_id) / STRETCH_FILE
    return stretch if stretch.is_file() else store.video_path(store.video(match["video_id"]))
