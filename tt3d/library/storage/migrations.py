"""Brings a library file to today's format, and refuses one from a later release.

A library runs the files of store/migrations/ that it lacks, and takes store/views.sql anew. To
change the format, add a migration. A new field of `Stroke` needs a column in both `strokes` and
`point_strokes`. Then run `python -m tests.library.formats.freeze`, which adds a library in the new
format to those that the tests open.
"""

from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

import duckdb

from tt3d import resources
from tt3d.domain.errors import LibraryError, SourceError
from tt3d.library.storage.folders import link_files, replacing
from tt3d.sources.links import parse_link

MIGRATIONS = sorted((resources.STORE / "migrations").glob("*.sql"))
"""A library records each by its name, and runs those it lacks. A released one never changes."""
FORMAT = int(MIGRATIONS[-1].name[:4])

# Formats 1 and 2 recorded only their number, which stands for these names.
_UNRECORDED = {
    "1": "0001_library",
    "2": "0001_library 0002_bookmarks 0002_gaps 0002_kind_corrections 0002_kinds 0002_landmarks "
    "0002_parts 0002_practice 0002_scoreboard 0002_time_scale",
}

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # The tables are small, and the cores belong to the analysis.
    "threads": 1,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
}


def open_migrated(path: Path, *, look_first: bool) -> duckdb.DuckDBPyConnection:
    """Connects to a library in today's format, which is created if there is none.

    Opening to write may already change the file, so `look_first` reads its format beforehand.
    """
    if not path.exists():
        _create(path)
    elif look_first:
        with _connect(path, read_only=True) as connection:
            _read_settings(connection)
    connection = _connect(path)
    try:
        _upgrade(connection, _read_settings(connection), path.parent)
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
        _upgrade(connection, {}, path.parent)
        connection.execute("CHECKPOINT")


def _read_settings(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    settings = dict(connection.execute("SELECT name, value FROM settings").fetchall())
    settings.setdefault("migrations", _UNRECORDED.get(settings["format"], ""))
    unknown = set(settings["migrations"].split()) - {path.stem for path in MIGRATIONS}
    if int(settings["format"]) > FORMAT or unknown:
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


def _upgrade(connection: duckdb.DuckDBPyConnection, settings: dict[str, str], root: Path) -> None:
    wanted = {
        "format": str(FORMAT),
        "migrations": " ".join(path.stem for path in MIGRATIONS),
        "views": sha256(_views().encode()).hexdigest(),
    }
    if wanted.items() <= settings.items():
        return
    connection.begin()
    _drop_views(connection)
    applied = settings.get("migrations", "").split()
    for migration in MIGRATIONS:
        if migration.stem not in applied:
            connection.execute(migration.read_text(encoding="utf-8"))
            _clear_up(connection, root)
    connection.execute(_views())
    _renew_link_keys(connection)
    for name, value in wanted.items():
        connection.execute("DELETE FROM settings WHERE name = ?", [name])
        connection.execute("INSERT INTO settings VALUES (?, ?)", [name, value])
    connection.commit()


def _drop_views(connection: duckdb.DuckDBPyConnection) -> None:
    sql = """SELECT 'VIEW', view_name FROM duckdb_views() WHERE NOT internal
        UNION SELECT 'MACRO', function_name FROM duckdb_functions() WHERE NOT internal"""
    for kind, name in connection.execute(sql).fetchall():
        connection.execute(f'DROP {kind} "{name}"')


def _clear_up(connection: duckdb.DuckDBPyConnection, root: Path) -> None:
    """Drops a migration's temporary tables, and moves the files that its `moved_folders` lists.

    The old names stay until the next sweep, so that a kill before the commit loses no file.
    """
    sql = "SELECT table_name FROM duckdb_tables() WHERE temporary"
    for (table,) in connection.execute(sql).fetchall():
        if table == "moved_folders":
            for old, new in connection.execute("FROM moved_folders").fetchall():
                link_files(root / old, root / new)
        connection.execute(f'DROP TABLE temp."{table}"')


def _renew_link_keys(connection: duckdb.DuckDBPyConnection) -> None:
    """A later release knows more spellings of one link. Ids stay, so shared links hold."""
    for row in connection.execute("SELECT id, location FROM videos WHERE kind = 'url'").fetchall():
        with suppress(SourceError):
            key = parse_link(row[1]).key
            connection.execute("UPDATE videos SET key = ? WHERE id = ?", [key, row[0]])
