"""The database and the folders of one library, as its parts use them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from tt3d.domain.camera import PictureCorrection
from tt3d.domain.errors import LibraryError
from tt3d.library.queue.claims import Bell
from tt3d.library.records import NotFoundError
from tt3d.library.storage.database import Row, open_database
from tt3d.library.storage.folders import Folders, is_id, new_id, remove
from tt3d.sources.stretch import STRETCH_FILE


def now() -> datetime:
    """UTC, as the database keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


class Store:
    """Every change goes through `writing`, which is where a visitor is refused."""

    def __init__(self, root: Path, is_writable: bool) -> None:
        self.folders = Folders(root)
        self.database = open_database(root)
        self.bell = Bell(self.folders)
        self._is_writable = is_writable

    def check_writable(self) -> None:
        if not self._is_writable:
            raise LibraryError("Only the owner can change this library. Sign in first.")

    @contextmanager
    def writing(self) -> Iterator[None]:
        self.check_writable()
        with self.database.writing():
            yield

    def match(self, match_id: str) -> Row:
        """The row in `matches`."""
        return self._row("matches", match_id)

    def video(self, video_id: str) -> Row:
        """The row in `videos`."""
        return self._row("videos", video_id)

    def job(self, job_id: str) -> Row:
        """The row in `jobs`."""
        return self._row("jobs", job_id)

    def video_path(self, video: Row) -> Path | None:
        """None if the video was never fetched, or is no longer there."""
        path = self.folders.root / video["path"] if video["path"] else None
        return path if path and path.is_file() else None

    def revise(self, match_id: str) -> None:
        """Call it in any transaction that changes the match's statistics."""
        self.database.update("matches", [{"id": match_id, "revision": new_id()}])

    def tables_with(self, column: str) -> list[str]:
        """A table with `job_id` or `match_id` loses its rows with that job or match."""
        sql = """SELECT table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
            WHERE column_name = ?"""
        return [row["table_name"] for row in self.database.rows(sql, column)]

    def delete_jobs(self, match_id: str, *kept: str) -> None:
        """The rows of the match's jobs but those kept. `sweep` then removes their files."""
        for job in self.database.rows("SELECT id FROM jobs WHERE match_id = ?", match_id):
            if job["id"] not in kept:
                for table in self.tables_with("job_id"):
                    self.database.execute(f"DELETE FROM {table} WHERE job_id = ?", job["id"])
                self.database.execute("DELETE FROM jobs WHERE id = ?", job["id"])

    def delete_match(self, match_id: str) -> None:
        """Its rows, and its video's if no other match uses it."""
        self.delete_jobs(match_id)
        for table in self.tables_with("match_id"):
            self.database.execute(f"DELETE FROM {table} WHERE match_id = ?", match_id)
        self.database.execute("DELETE FROM matches WHERE id = ?", match_id)
        self.database.execute("DELETE FROM videos WHERE id NOT IN (SELECT video_id FROM matches)")

    def sweep(self) -> None:
        """Removes the folders of videos, matches and jobs that have no row.

        Rows go first, so a kill in between leaves files for the next sweep, not a broken match.
        """
        sql = "SELECT id FROM videos UNION ALL SELECT id FROM matches UNION ALL SELECT id FROM jobs"
        with self.database.reading():
            known = {row["id"] for row in self.database.rows(sql)}
            for pattern in ("videos/*/", "matches/*/", "matches/*/*/"):
                for folder in list(self.folders.root.glob(pattern)):
                    if is_id(folder.name) and folder.name not in known:
                        remove(folder)

    def _row(self, table: str, row_id: str) -> Row:
        rows = self.database.rows(f"SELECT * FROM {table} WHERE id = ?", row_id)
        if not rows:
            raise NotFoundError("This match is not in the library. It may have been deleted.")
        return rows[0]


def correction_of(job: Row) -> PictureCorrection:
    """Return the turn and the widening that a row of `jobs` records for its video."""
    return PictureCorrection(job["quarter_turns"] or 0, job["widening"] or 1.0)


def stretch_folder(store: Store, match_id: str) -> Path:
    """For a download of only this match's stretch, which other matches cannot share."""
    return store.folders.match(match_id) / "source"


def video_of(store: Store, match_id: str) -> Path | None:
    """The whole video or the match's stretch of it. None if it was never fetched, or is gone."""
    match = store.match(match_id)
    stretch = stretch_folder(store, match["id"]) / STRETCH_FILE
    return stretch if stretch.is_file() else store.video_path(store.video(match["video_id"]))
