"""Writes today's format into this folder, for later releases to open. All of it is simulated.

Run `python -m tests.library.formats.freeze` once for each new format, and commit the result.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.fakes.analysis import scripted_rally
from tt3d.domain.camera import MarkedCorners, Shot
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.scoreboard import BoardReading
from tt3d.jobs.writer import JobWriter
from tt3d.library.library import Library
from tt3d.library.storage.migrations import FORMAT
from tt3d.pipeline.events import FoundRally
from tt3d.pipeline.spans import Span
from tt3d.sources.source import Fetched

FRAMES = slice(24, 28)
"""A few of each rally keep its file small."""


def shortened(rally):
    frames_s = rally.frames_s[FRAMES]
    return replace(
        rally,
        frames_s=frames_s,
        ball_m=rally.ball_m[FRAMES],
        spin_rad_s=rally.spin_rad_s[FRAMES],
        cameras=rally.cameras.sampled(frames_s),
        players=tuple(replace(p, joints_m=p.joints_m[FRAMES]) for p in rally.players),
    )


def fill(library):
    """A row in every table that outlasts a job's end."""
    job, corrections = library.jobs.submit_demo(), library.corrections
    writer = JobWriter(library.store, job.match_id, job.id)
    writer.begin()
    writer.keep_video(Fetched(library.store.folders.root / "demo.mp4", job.title), 24.0)
    [span] = writer.plan([Span(0.0, 24.0)])
    rallies = [shortened(scripted_rally(index)) for index in range(3)]
    for rally in rallies:
        writer.add_rally(FoundRally(rally, None), Span(0.0, 24.0))
    writer.advance(span, 24.0, [Shot(0.0, 24.0, rallies[0].cameras, 0.9)])
    writer.add_observations([BoardReading(0.0, 24.0, ("ITO", "SUN"), None, None)])
    writer.add_notice("A warning.")
    writer.finish()
    library.matches.rename(job.match_id, "Final")
    corrections.name_players(job.match_id, {"A": "Ito"})
    corrections.set_winner(job.match_id, 2.0, "receiver")
    corrections.drop_rally(job.match_id, 10.0)
    corrections.swap_players(job.match_id, 18.0)
    corners = ((0.2, 0.4), (0.8, 0.4), (0.9, 0.7), (0.1, 0.7))
    library.footage.mark_corners(job.match_id, MarkedCorners(1.0, corners))
    library.bookmarks.change(job.match_id, 2.0, is_starred=True, note="A note.")
    library.corrections.set_kind(job.match_id, rallies[0].strokes[1].hit_s, "lob")
    corrections.name_players(job.match_id, {}, {"B": "left"})
    corrections.set_format_and_result(job.match_id, MatchFormat(21, 3), "21-9 5-3")


def statements(database):
    for table in database.rows("SELECT table_name, sql FROM duckdb_tables() ORDER BY ALL"):
        yield table["sql"]
        for row in database.rows(f"SELECT COLUMNS(*)::TEXT FROM {table['table_name']}"):
            cells = (
                "NULL" if v is None else "'" + v.replace("'", "''") + "'" for v in row.values()
            )
            yield f"INSERT INTO {table['table_name']} VALUES ({', '.join(cells)});"


if __name__ == "__main__":
    target = Path(__file__).parent / str(FORMAT)
    with TemporaryDirectory() as folder:
        library = Library(Path(folder))
        fill(library)
        library.store.database.execute("DELETE FROM settings WHERE name = 'views'")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(Path(folder) / "matches", target / "matches")
        text = "\n".join(statements(library.store.database)) + "\n"
        (target / "library.sql").write_text(text, encoding="utf-8")
        library.store.database.close()
