"""Shares one DuckDB file between threads and processes.

DuckDB lets one process in at a time, so each takes a lock file first. Opening costs some 25 ms,
so a process keeps its connection for a moment after use, unless another one is waiting.
"""

import atexit
import json
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import duckdb
from filelock import FileLock, Timeout

from tt3d.domain.errors import LibraryError
from tt3d.files.result_file import to_plain
from tt3d.library.storage.folders import DiskFullError, remove, storage_error
from tt3d.library.storage.migrations import open_migrated

if TYPE_CHECKING:
    import pyarrow as pa

Row: TypeAlias = dict[str, Any]

LINGER_S = 0.15
"""Longer than the pauses between the queries of one page."""
LOCK_TIMEOUT_S = 60.0
LOCK_POLL_S = 0.01
BALLAST_BYTES = 1 << 20
"""Given up when the disk is full, so that a job can still record why it failed."""


class Database:
    """One for each library in a process: see `open_database`."""

    def __init__(self, root: Path) -> None:
        self._path = root / "library.duckdb"
        self._ballast = root / "ballast"
        self._lock = FileLock(root / "library.lock", thread_local=False)
        # Held while waiting for the lock, which tells its holder to let go.
        self._queue = FileLock(root / "queue.lock", thread_local=False)
        self._mutex = threading.RLock()
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._depth = self._opened = 0
        self._is_writing = False
        self._is_format_known = False
        self._used_at = 0.0
        self._shapes: dict[str, str] = {}
        self._answers: dict[str, list[Row]] = {}

    @contextmanager
    def reading(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """Keeps everybody else out until the block ends. Blocks nest."""
        with self._mutex:
            self._depth += 1
            try:
                yield self._connect()
            except (duckdb.Error, OSError) as error:
                self.close()
                failure = storage_error(error)
                if isinstance(failure, DiskFullError):
                    remove(self._ballast)
                raise failure from error
            finally:
                self._depth -= 1
                self._used_at = time.monotonic()
                if not self._depth:
                    self._answers.clear()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes the block one transaction, or part of the one that an outer block began."""
        with self.reading() as connection:
            if self._is_writing:
                yield
                return
            connection.begin()
            self._is_writing = True
            try:
                yield
            except BaseException:
                self._answers.clear()
                with suppress(duckdb.Error):
                    connection.rollback()
                raise
            finally:
                self._is_writing = False
            connection.commit()

    def rows(self, sql: str, *values: Any) -> list[Row]:
        """Runs a query and returns its rows as dictionaries.

        Within a block of `reading` or `writing`, a query is run once until something is changed.
        """
        with self.reading() as connection:
            if (key := repr((sql, values))) not in self._answers:
                result = connection.execute(sql, values)
                names = [column[0] for column in result.description]
                self._answers[key] = [dict(zip(names, r, strict=True)) for r in result.fetchall()]
            return [dict(row) for row in self._answers[key]]

    def table(self, sql: str, *values: Any) -> "pa.Table":
        """Runs a query and returns its result as an Arrow table."""
        with self.reading() as connection:
            return connection.sql(sql, params=values).to_arrow_table()

    def execute(self, sql: str, *values: Any) -> None:
        """Runs a statement that changes the library."""
        with self.writing(), self.reading() as connection:
            self._answers.clear()
            connection.execute(sql, values)

    def insert(self, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Adds rows by column name; a missing column is NULL."""
        if rows:
            self.execute(f"INSERT INTO {table} {self._unpacked(table)}", _pack(rows))

    def update(self, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Sets the columns that the rows name, where `id` is theirs."""
        if rows:
            changes = ", ".join(f"{name} = new.{name}" for name in rows[0] if name != "id")
            source = f"({self._unpacked(table)}) new"
            sql = f"UPDATE {table} SET {changes} FROM {source} WHERE {table}.id = new.id"
            self.execute(sql, _pack(rows))

    def close(self) -> None:
        """Lets other processes in. The next use connects again."""
        with self._mutex:
            self._answers.clear()
            if self._connection is not None:
                with suppress(duckdb.Error):
                    self._connection.close()
                self._connection = None
                self._lock.release()

    def _unpacked(self, table: str) -> str:
        """A query that turns one JSON parameter into rows: far quicker than binding each value."""
        if table not in self._shapes:
            columns = self.rows(f"DESCRIBE {table}")
            self._shapes[table] = json.dumps(
                [{c["column_name"]: c["column_type"] for c in columns}]
            )
        return f"SELECT r.* FROM (SELECT unnest(from_json(?, '{self._shapes[table]}')) AS r)"

    def _connect(self) -> duckdb.DuckDBPyConnection:
        if self._connection is not None and self._depth == 1 and self._is_wanted():
            self.close()
        if self._connection is None:
            self._take_lock()
            try:
                self._connection = open_migrated(self._path, look_first=not self._is_format_known)
            except BaseException:
                self._lock.release()
                raise
            if not self._is_format_known:
                self._lay_ballast()
            self._is_format_known = True
            self._opened += 1
            threading.Thread(target=self._linger, args=[self._opened], daemon=True).start()
        return self._connection

    def _take_lock(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with self._queue.acquire(LOCK_TIMEOUT_S, LOCK_POLL_S):
                self._lock.acquire(LOCK_TIMEOUT_S, LOCK_POLL_S)
        except Timeout:
            raise LibraryError(
                "Another TT3D process is keeping the library locked. Resume or end it."
            ) from None

    def _is_wanted(self) -> bool:
        try:
            with self._queue.acquire(blocking=False):
                return False
        except Timeout:
            return True

    def _linger(self, opened: int) -> None:
        """Holds no connection: freeing one in a daemon thread as Python exits can abort it."""
        while self._connection is not None and self._opened == opened:
            time.sleep(LINGER_S / 3)
            with self._mutex:
                if self._opened == opened and time.monotonic() > self._used_at + LINGER_S:
                    self.close()

    def _lay_ballast(self) -> None:
        if not self._ballast.exists():
            try:
                self._ballast.write_bytes(bytes(BALLAST_BYTES))
            except OSError:
                remove(self._ballast)


def _pack(rows: Sequence[Mapping[str, Any]]) -> str:
    return json.dumps(to_plain(rows))


@cache
def open_database(root: Path) -> Database:
    """Returns the process's one connection to the library in that folder."""
    database = Database(root)
    atexit.register(database.close)
    return database
