import os
import signal
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from benchmarks.fakes.analysis import CLIP, PERIOD_S, begun, write_video
from benchmarks.fakes.server import wait_for
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError, LimitError, SourceError
from tt3d.domain.options import Options
from tt3d.jobs import progress as meter
from tt3d.jobs import writer as writer
from tt3d.jobs.runner import Runner, Settings
from tt3d.library.queries import catalogue
from tt3d.library.queue.claims import Claim
from tt3d.library.records import NotFoundError

pytestmark = pytest.mark.slow


def indices(library, match_id):
    return [int(row["at_s"] // PERIOD_S) for row in library.rallies.rows(match_id)]


def wait_until_begun(bench, index, times=1):
    """The process in which that rally's analysis began last."""
    wait_for(lambda: [i for i, _ in begun(bench.video)].count(index) >= times)
    return dict(begun(bench.video))[index]


@pytest.fixture
def one_span(monkeypatch):
    monkeypatch.setattr("tt3d.pipeline.spans.SHORTEST_SPAN_S", 30.0)


@pytest.fixture
def site(tmp_path):
    """The test's folder, served on loopback."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_spans_run_in_several_processes_and_make_one_match(bench, library, monkeypatch):
    # A fast machine finishes the second span between two reports, unless every step is reported.
    monkeypatch.setattr(meter, "REPORT_EVERY_S", 0.0)
    bench.script(wait_at=0)
    match_id = bench.submit(rallies=8)
    running = bench.start(match_id)
    wait_for(lambda: 7 in indices(library, match_id))
    wait_until_begun(bench, 0)
    job = library.jobs.get(match_id)
    assert (job.state, job.rally_count) == ("running", 4)
    assert 0.2 < job.progress < 1
    bench.script()
    running.result()

    record = library.matches.get(match_id)
    assert (record.job.state, record.job.progress, record.has_thumbnail) == ("done", 1, True)
    assert indices(library, match_id) == list(range(8))
    assert len({process for _, process in begun(bench.video)}) == 2
    assert library.rallies.at(match_id, 2).clip.read_bytes() == CLIP


def test_a_rally_that_two_spans_claim_is_kept_once(bench, library):
    bench.script(reach_s=PERIOD_S)
    record = bench.run(bench.submit(rallies=6, end_s=40))
    assert len(begun(bench.video)) > 6
    assert indices(library, record.id) == list(range(6))
    assert len(list(library.store.folders.job(record.id, record.job.id).iterdir())) == 12


def test_the_same_source_is_answered_from_the_library(bench, library):
    match_id = bench.run(bench.submit()).id
    assert bench.submit() == bench.submit(start_s=8, end_s=16) == match_id
    assert library.jobs.waiting() == []
    assert bench.submit(method="paper") != match_id
    assert library.matches.get(match_id).rally_count == 3


def test_start_and_end_make_a_match_of_that_stretch(bench, library):
    part = bench.run(bench.submit(start_s=8, end_s=16))
    assert indices(library, part.id) == [1]
    assert bench.submit() != part.id
    assert "24 s long" in bench.run(bench.submit(start_s=100, method="paper")).job.error
    with pytest.raises(InputError, match="after the start"):
        bench.submit(start_s=9, end_s=3)


def test_spellings_of_a_link_share_a_match_and_its_time_is_the_start(library):
    submit = library.jobs.submit_url
    late = submit("https://youtu.be/dQw4w9WgXcQ?t=90")
    assert library.matches.get(late.match_id).options.start_s == 90
    whole = submit("https://www.youtube.com/watch?v=dQw4w9WgXcQ")
    assert submit(" m.youtube.com/watch?v=dQw4w9WgXcQ&list=PL1 ").id == whole.id
    assert len(library.store.database.rows("SELECT * FROM videos")) == 1


def test_the_form_takes_no_path(bench, library):
    write_video(bench.video, 1)
    for text in (str(bench.video), bench.video.as_uri()):
        with pytest.raises((SourceError, InputError)):
            library.jobs.submit_url(text)
    assert library.jobs.unfinished() == []


def test_a_full_queue_refuses_only_what_is_new(library, monkeypatch):
    monkeypatch.setenv("TT3D_MAX_QUEUE", "1")
    first = library.jobs.submit_url("http://127.0.0.1/a.mp4")
    with pytest.raises(LimitError, match="queue is full"):
        library.jobs.submit_url("http://127.0.0.1/b.mp4")
    assert library.jobs.submit_url("http://127.0.0.1/a.mp4").id == first.id
    assert library.jobs.waiting() == [first.match_id]


def test_a_url_is_fetched_only_where_allowed_and_goes_with_its_match(
    bench, library, executor, site
):
    write_video(bench.video, 2)
    match_id = library.jobs.submit_url(f"{site}/video.mp4").match_id
    claim = Claim(library.store.folders, match_id)
    assert claim.take()
    Runner(library, executor, Settings()).run(claim)
    assert "not public" in library.jobs.get(match_id).error
    assert library.matches.search() == []

    library.jobs.retry(match_id)
    assert bench.run(match_id).rally_count == 2
    assert library.matches.disk_bytes(match_id) > bench.video.stat().st_size + 2 * len(CLIP)
    library.matches.delete(match_id)
    root = library.store.folders.root
    assert [*root.glob("videos/*"), *root.glob("matches/*")] == []


def test_a_dead_link_and_a_text_file_fail_with_their_cause(bench, library, site):
    assert "404" in bench.run(library.jobs.submit_url(f"{site}/gone.mp4").match_id).job.error
    bench.video.write_text("not a film")
    assert "not a video" in bench.run(bench.submit()).job.error
    assert library.matches.search() == []


def test_without_a_table_there_is_a_frame_to_mark(bench, library, one_span):
    bench.script(has_table=False)
    record = bench.run(bench.submit())
    assert record.job.found_no_table and "No table" in record.job.error
    [shot] = library.footage.shots(record.id)
    assert shot.camera is None
    assert library.footage.frame(record.id, shot.t_s).bgr.shape == (18, 32, 3)

    marked = MarkedCorners(shot.t_s, ((0.1, 0.2), (0.9, 0.2), (0.9, 0.8), (0.1, 0.8)))
    library.footage.mark_corners(record.id, marked)
    library.jobs.analyse_again(record.id)
    record = bench.run(record.id)
    assert (record.rally_count, record.options.marked) == (3, (marked,))
    assert library.footage.shots(record.id)[0].camera.w == 1280


def test_cancel_keeps_the_rallies_and_retry_redoes_only_the_one_in_progress(
    bench, library, one_span
):
    bench.script(wait_at=2)
    match_id = bench.submit()
    running = bench.start(match_id)
    wait_for(lambda: indices(library, match_id) == [0, 1])
    wait_until_begun(bench, 2)
    library.jobs.cancel(match_id)
    running.result()
    assert library.jobs.get(match_id).state == "cancelled"
    assert indices(library, match_id) == [0, 1]

    bench.script()
    library.jobs.retry(match_id)
    assert bench.run(match_id).rally_count == 3
    assert [index for index, _ in begun(bench.video)] == [0, 1, 2, 2]


def test_a_killed_process_costs_the_rally_in_progress(bench, library, one_span):
    bench.script(wait_at=1)
    match_id = bench.submit()
    running = bench.start(match_id)
    os.kill(wait_until_begun(bench, 1), signal.SIGKILL)
    bench.script()
    running.result()
    assert [index for index, _ in begun(bench.video)] == [0, 1, 1, 2]
    assert library.matches.get(match_id).warnings == ()


def test_one_failed_rally_does_not_fail_the_match(bench, library):
    bench.script(fail_at=(1,))
    record = bench.run(bench.submit())
    assert (record.job.state, indices(library, record.id)) == ("done", [0, 2])
    assert len(record.warnings) == 1 and "was skipped" in record.warnings[0]


def test_if_every_part_fails_so_does_the_job(bench):
    bench.script(fail_at=(0,))
    job = bench.run(bench.submit(rallies=1)).job
    assert job.state == "failed" and "ArithmeticError" in job.error


def test_a_job_that_keeps_dying_leaves_the_queue(bench, library):
    match_id = bench.submit()
    for _ in range(writer.MOST_FRUITLESS_STARTS):
        writer.JobWriter(library.store, match_id, library.jobs.get(match_id).id).begin()
    assert "again and again" in bench.run(match_id).job.error


def test_deleting_a_running_match_stops_it_and_spares_the_users_file(bench, library):
    bench.script(wait_at=1)
    match_id = bench.submit()
    running = bench.start(match_id)
    wait_until_begun(bench, 1)
    library.matches.delete(match_id)
    running.result()
    with pytest.raises(NotFoundError):
        library.matches.get(match_id)
    assert bench.video.exists() and not library.store.folders.match(match_id).exists()


def test_a_newer_model_keeps_results_corrections_and_links(bench, library, monkeypatch):
    match_id = bench.run(bench.submit()).id
    old = library.rallies.several(match_id)
    library.corrections.set_winner(match_id, old[0].at_s, "receiver")
    library.corrections.drop_rally(match_id, old[1].at_s)
    for module in (catalogue, writer):
        monkeypatch.setattr(module, "ANALYSIS_VERSION", module.ANALYSIS_VERSION + 1)
    assert library.matches.get(bench.submit()).is_outdated

    bench.script(shift_s=0.4, wait_at=2)
    library.jobs.analyse_again(match_id)
    running = bench.start(match_id)
    wait_for(lambda: library.jobs.get(match_id).rally_count == 2)
    assert [stored.id for stored in library.rallies.several(match_id)] == [old[0].id, old[2].id]
    bench.script()
    running.result()

    assert not library.matches.get(match_id).is_outdated
    assert indices(library, match_id) == [0, 2]
    new = library.rallies.at(match_id, old[0].at_s).rally
    assert (new.start_s, new.winner) == (pytest.approx(old[0].rally.start_s + 0.4), "receiver")
    assert not old[0].clip.exists()


def test_a_failed_new_analysis_leaves_the_old_one(bench, library):
    match_id = bench.run(bench.submit()).id
    write_video(bench.video, 3, seed=9)
    library.jobs.analyse_again(match_id)
    record = bench.run(match_id)
    assert "moved or changed" in record.job.error and record.rally_count == 3
    assert record.job.is_rerun
    library.jobs.keep_old_results(match_id)
    assert library.jobs.get(match_id).state == "done"
    assert library.rallies.at(match_id, 2).clip.exists()


def test_the_demo_is_offered_once_and_marked(bench, library, monkeypatch):
    monkeypatch.setattr("tt3d.simulation.demo.write_demo", lambda path: write_video(path, 2))
    library.jobs.offer_demo()
    [match_id] = library.jobs.waiting()
    record = bench.run(match_id)
    assert record.is_simulated and "simulated" in record.title and record.rally_count == 2
    assert record.options == Options()
    library.matches.delete(match_id)
    library.jobs.offer_demo()
    assert library.jobs.waiting() == []


def test_time_left_follows_the_pace_since_the_resume(monkeypatch):
    clock, reports = iter([100.0, 101.0, 110.0]), []
    monkeypatch.setattr(meter, "monotonic", lambda: next(clock))
    span = {"start_s": 0.0, "end_s": 100.0, "resume_s": 50.0}
    gauge = meter.Meter([span], reports.append)
    gauge.advance(span, 51.0, "Following the ball")
    gauge.advance(span, 60.0, "Following the ball")
    assert [report.seconds_left for report in reports] == [None, pytest.approx(40.0)]
    assert reports[-1].progress == 0.6
