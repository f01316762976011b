"""Brings a library file to today's format, and refuses one from a later release."""

from contextlib import suppress
from functools import cache
from hashlib import sha256
from itertools import chain, groupby
from pathlib import Path

import duckdb

from tt3d import resources
from tt3d.domain.errors import LibraryError, SourceError
from tt3d.library.storage.folders import replacing
from tt3d.sources.links import parse_link

_FILES = sorted((resources.STORE / "migrations").glob("*.sql"))
MIGRATIONS = [list(files) for _, files in groupby(_FILES, lambda path: path.name[:4])]
"""The files numbered n turn format n - 1 into format n. A released one never changes."""

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # The tables are small, and the cores belong to the analysis.
    "threads": 1,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
}


def open_migrated(path: Path, *, look_first: bool) -> duckdb.DuckDBPyConnection:
    """A connection to a library in today's format, which is created if there is none.

    Opening to write may already change the file, so `look_first` reads its format beforehand.
    """
    if not path.exists():
        _create(path)
    elif look_first:
        with _connect(path, read_only=True) as connection:
            _read_settings(connection)
    connection = _connect(path)
    try:
        _upgrade(connection, _read_settings(connection))
    except BaseException:
        connection.close()
        raise
    return connection


def _connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(str(path), read_only=read_only, config=CONFIG)
    except duckdb.IOException as error:
        if "version number" in str(error):
            raise _newer_error() from error
        raise


def _create(path: Path) -> None:
    # Under another name, since DuckDB cannot open a file whose creation was cut short.
    with replacing(path) as draft, _connect(draft) as connection:
        _upgrade(connection, {})
        connection.execute("CHECKPOINT")


def _read_settings(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    settings = dict(connection.execute("SELECT name, value FROM settings").fetchall())
    if int(settings["format"]) > len(MIGRATIONS):
        raise _newer_error()
    return settings


def _newer_error() -> LibraryError:
    return LibraryError(
        "This library was written by a newer version of TT3D and was left as it is. "
        "Update TT3D, or choose another folder with --store."
    )


@cache
def _views() -> str:
    return (resources.STORE / "views.sql").read_text(encoding="utf-8")


def _upgrade(connection: duckdb.DuckDBPyConnection, settings: dict[str, str]) -> None:
    wanted = {"format": str(len(MIGRATIONS)), "views": sha256(_views().encode()).hexdigest()}
    if wanted.items() <= settings.items():
        return
    connection.begin()
    for migration in chain(*MIGRATIONS[int(settings.get("format", 0)) :]):
        connection.execute(migration.read_text(encoding="utf-8"))
    connection.execute(_views())
    _renew_link_keys(connection)
    for name, value in wanted.items():
        connection.execute("DELETE FROM settings WHERE name = ?", [name])
        connection.execute("INSERT INTO settings VALUES (?, ?)", [name, value])
    connection.commit()


def _renew_link_keys(connection: duckdb.DuckDBPyConnection) -> None:
    """A later release knows more spellings of one link. Ids stay, so shared links hold."""
    for row in connection.execute("SELECT id, location FROM videos WHERE kind = 'url'").fetchall():
        with suppress(SourceError):
            key = parse_link(row[1]).key
            connection.execute("UPDATE videos SET key = ? WHERE id = ?", [key, row[0]])
