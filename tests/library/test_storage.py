"""Nothing is lost: formats, other processes, kills and a full disk."""

import shutil
import subprocess
import sys
import time
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import duckdb
import numpy as np
import pytest

from benchmarks.fakes.analysis import SCRIPTED
from benchmarks.speed.crashes import run_trial
from tt3d.domain.errors import LibraryError
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.storage import migrations

pytestmark = pytest.mark.slow

FORMATS = Path(__file__).parent / "formats"


def thaw(version, root, more_sql=""):
    """The library that the release with that format wrote, from its SQL text and its files."""
    shutil.copytree(FORMATS / str(version), root)
    with duckdb.connect(root / "library.duckdb") as connection:
        connection.execute((root / "library.sql").read_text(encoding="utf-8") + more_sql)
    return Library(root)


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=FORMATS.parents[2])


@pytest.mark.parametrize("version", range(1, migrations.FORMAT + 1))
def test_a_library_of_every_format_opens(version, tmp_path):
    library = thaw(version, tmp_path / "old")
    [record] = library.matches.search()
    assert (record.title, record.names, record.rally_count) == ("Final", {"A": "Ito"}, 2)
    assert len(record.options.marked) == len(library.corrections.left_out(record.id)) == 1
    assert library.footage.shots(record.id)[0].camera.f > 0
    rally = library.matches.load(record.id).rallies[0]
    assert (rally.winner, rally.strokes[0].player) == ("receiver", "Ito")
    assert np.isfinite(rally.ball_m).any() and rally.players[0].joints_m.shape[1:] == (17, 3)
    if version > 1:
        assert (rally.strokes[1].kind, library.bookmarks.starred(record.id)) == ("lob", {1})
    library.corrections.set_winner(record.id, rally.start_s, None)
    assert library.statistics.rallies(Selection([record.id])).winner[0] == "Ito"


def test_the_migrations_give_the_frozen_schema(library, tmp_path):
    """So a released migration cannot be edited, and a new one needs its own frozen library."""
    sql = """SELECT table_name, column_name, data_type, is_nullable FROM duckdb_columns()
        WHERE table_name IN (SELECT table_name FROM duckdb_tables()) ORDER BY ALL"""
    thaw(migrations.FORMAT, tmp_path / "old")
    with duckdb.connect(tmp_path / "old" / "library.duckdb") as connection:
        then = connection.execute(sql).fetchall()
    assert [tuple(row.values()) for row in library.store.database.rows(sql)] == then


def test_a_migration_is_applied_whole_or_not_at_all(tmp_path, monkeypatch):
    library, released = thaw(1, tmp_path / "old"), migrations.MIGRATIONS
    later = tmp_path / "later.sql"
    later.write_text("ALTER TABLE matches ADD COLUMN venue TEXT; SELECT error('cut short');")
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, later])
    with pytest.raises(LibraryError, match="cut short"):
        library.matches.search()
    later.write_text("ALTER TABLE matches ADD COLUMN venue TEXT;")
    [record] = library.matches.search()
    assert library.store.match(record.id)["venue"] is None


def test_a_later_migration_reaches_a_library_whatever_its_number(tmp_path, monkeypatch):
    library = thaw(2, tmp_path / "old")
    [record] = library.matches.search()
    library.store.database.close()
    later = tmp_path / "0002_venue.sql"
    later.write_text("ALTER TABLE videos ADD COLUMN venue TEXT;")
    with monkeypatch.context() as newer:
        newer.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, later])
        assert library.store.video(library.store.match(record.id)["video_id"])["venue"] is None
        library.store.database.close()
    with pytest.raises(LibraryError, match="newer version"):
        library.matches.search()


def test_a_newer_library_is_refused_untouched(tmp_path):
    library = thaw(1, tmp_path / "new")
    with duckdb.connect(tmp_path / "new" / "library.duckdb") as connection:
        # Left in the write-ahead log, which opening to write would fold into the file.
        connection.execute("PRAGMA disable_checkpoint_on_shutdown")
        connection.execute("UPDATE settings SET value = '999' WHERE name = 'format'")

    def contents():
        files = (p for p in (tmp_path / "new").rglob("*") if p.is_file() and p.suffix != ".lock")
        return {path: sha256(path.read_bytes()).digest() for path in files}

    before = contents()
    with pytest.raises(LibraryError, match="newer version"):
        library.jobs.offer_demo()
    assert contents() == before


def test_a_damaged_rally_file_is_named_and_spares_the_others(library, truth):
    match_id = library.matches.add(replace(truth, rallies=truth.rallies[:2]))
    first, second = library.rallies.rows(match_id)
    library.store.folders.motion(match_id, first["job_id"], first["id"]).write_bytes(b"")
    with pytest.raises(LibraryError, match="damaged"):
        library.rallies.at(match_id, first["at_s"])
    assert library.rallies.at(match_id, second["at_s"]).number == 2


def test_a_repeated_query_sees_a_change_and_its_undoing(library):
    database, sql = library.store.database, "SELECT value FROM settings WHERE name = 'test'"
    with database.reading():
        assert database.rows(sql) == []
        with pytest.raises(KeyError), database.writing():
            database.insert("settings", [{"name": "test", "value": "1"}])
            database.rows(sql)[0]["value"] = "changed by the caller"
            assert database.rows(sql) == [{"value": "1"}]
            raise KeyError
        assert database.rows(sql) == []


def test_a_busy_process_lets_another_write(library):
    code = """if True:
        import sys
        from pathlib import Path
        from tt3d.library.storage.database import open_database
        for number in range(5):
            open_database(Path(sys.argv[1])).insert("notices", [{"job_id": "", "message": "its"}])
    """
    database, ours = library.store.database, 0
    with python(code, library.store.folders.root) as other:
        while other.poll() is None:
            database.insert("notices", [{"job_id": "", "message": "ours"}])
            ours += 1
            time.sleep(0.05)
    counts = database.rows("SELECT count(*) AS n FROM notices GROUP BY message ORDER BY message")
    assert [row["n"] for row in counts] == [5, ours]


def test_a_full_disk_fails_the_job_plainly_and_retry_finishes_it(bench, library):
    """A limit on the size of files stands in for the disk, and falls after the first rally."""
    code = f"""if True:
        import resource, sys
        from pathlib import Path
        from tt3d.jobs import writer as writer
        from tt3d.jobs import local_executor as local_executor
        from tt3d.jobs import runner
        from tt3d.library.queue.claims import Claim
        from tt3d.library.library import Library

        def add_rally(*arguments, add=writer.JobWriter.add_rally):
            add(*arguments)
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]), resource.RLIM_INFINITY))

        writer.JobWriter.add_rally = add_rally
        library = Library(Path(sys.argv[1]))
        claim = Claim(library.store.folders, sys.argv[2])
        claim.take()
        settings = runner.Settings(analyse={SCRIPTED!r})
        runner.Runner(library, local_executor.LocalExecutor(1), settings).run(claim)
    """
    match_id = bench.submit()
    with python(code, library.store.folders.root, match_id, 20_000) as job:
        assert job.wait() == 0
    record = library.matches.get(match_id)
    assert "disk is full" in record.job.error
    assert len(library.matches.load(match_id).rallies) == 1
    library.jobs.retry(match_id)
    assert bench.run(match_id).rally_count == 3


def test_kills_of_the_worker_and_the_server_lose_nothing(tmp_path):
    counts = run_trial(tmp_path, kills=2, seed=1)
    assert counts["server"] == counts["worker"] == 1
    assert counts["rallies"] >= 8 and counts["corrections"] >= 1
