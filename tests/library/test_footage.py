from dataclasses import replace

import pytest

from benchmarks.fakes.analysis import scripted_rally
from tt3d.domain.camera import MarkedCorners, Shot
from tt3d.library.queries.pictures import shot_columns
from tt3d.library.storage.rally_rows import insert_gaps, read_gaps, with_motion, write_motion
from tt3d.pipeline.diagnosis.gaps import Gap

OFFSET_PX = (-120.5, 30.0)


@pytest.fixture(scope="module")
def cropped():
    rally = scripted_rally(0)
    return replace(rally, cameras=replace(rally.cameras, principal_offset_px=OFFSET_PX))


def test_a_rally_keeps_its_principal_point(cropped, tmp_path):
    write_motion(cropped, tmp_path / "motion.npz")
    assert with_motion(cropped, tmp_path / "motion.npz").cameras.principal_offset_px == OFFSET_PX


def test_a_job_shows_its_first_table_and_keeps_its_gaps(library, cropped):
    job, database = library.jobs.submit_demo(), library.store.database
    assert library.footage.first_table(job.match_id) is None
    shots = [Shot(0, 1, None, 0), Shot(1, 5, cropped.cameras, 0.9)]
    with library.store.writing():
        database.insert("shots", [shot_columns(shot) | {"job_id": job.id} for shot in shots])
        insert_gaps(database, job.id, [Gap(1, 5, "small_ball", 0, 1.4)] * 2)

    assert library.footage.first_table(job.match_id).camera.principal_offset_px == OFFSET_PX
    assert read_gaps(database, job.id) == [Gap(1, 5, "small_ball", 0, 1.4)]


def test_named_marks_reach_the_next_analysis(library):
    names = ("far-left-corner", "far-right-corner", "far-centre", "left-net-foot", "left-post-top")
    marked = MarkedCorners(2.0, tuple((n / 10, n / 20) for n in range(5)), names)
    match_id = library.jobs.submit_demo().match_id
    library.footage.mark_corners(match_id, marked)
    assert library.matches.get(match_id).options.marked == (marked,)
