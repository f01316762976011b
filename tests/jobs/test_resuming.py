import pickle
import subprocess
import sys

import pytest

from benchmarks.fakes.analysis import PERIOD_S, begun, long_rally, spans_run
from benchmarks.fakes.server import wait_for
from tt3d.jobs import local_executor
from tt3d.jobs.writer import JobWriter
from tt3d.pipeline.spans import Span
from tt3d.video.decoding import Video

pytestmark = pytest.mark.slow


def test_a_rally_over_two_spans_is_stored_whole_with_its_clip(bench, library):
    bench.script(is_drill=True)
    record = bench.run(bench.submit())
    [stored] = library.rallies.several(record.id)

    assert len(spans_run(bench.video)) == 2
    assert [s.hit_s for s in stored.rally.strokes] == [s.hit_s for s in long_rally().strokes]
    assert Video(stored.clip).duration_s == pytest.approx(
        stored.rally.end_s - stored.rally.start_s, abs=0.5
    )
    assert len(list(stored.clip.parent.iterdir())) == 2


def test_a_job_begun_by_the_first_release_goes_on_with_its_own_spans(bench, library):
    """Its finished spans left a rally in progress to the span before, so that one reads on."""
    match_id = bench.submit(rallies=4)
    writer = JobWriter(library.store, match_id, library.jobs.get(match_id).id)
    writer.begin()
    first, second = writer.plan([Span(0, 20), Span(20, 32)])
    writer.advance(first, 7.0)
    writer.advance(second, 32.0)
    bench.run(match_id)

    assert spans_run(bench.video) == [Span(7.0, 20.0, True, board_from_s=0.0, wants_draft=True)]
    assert [int(row["at_s"] // PERIOD_S) for row in library.rallies.rows(match_id)] == [1, 2]


def test_the_table_is_in_the_library_before_the_first_rally(bench, library):
    bench.script(wait_at=0)
    match_id = bench.submit(rallies=1)
    running = bench.start(match_id)
    wait_for(lambda: begun(bench.video) and library.footage.shots(match_id))
    assert library.jobs.get(match_id).rally_count == 0
    bench.script()
    running.result()
    assert len(library.footage.shots(match_id)) == 1


def test_a_video_on_its_side_is_shown_upright(bench, library):
    bench.script(quarter_turns=1)
    record = bench.run(bench.submit(rallies=1))
    thumbnail = Video(library.store.folders.thumbnail(record.id))
    assert (thumbnail.width, thumbnail.height) == (18, 32)
    assert library.footage.frame(record.id, 1.0).bgr.shape == (32, 18, 3)


def test_a_laptop_with_little_memory_starts_few_processes(monkeypatch):
    memory = local_executor.psutil.virtual_memory()._replace(total=8 << 30)
    monkeypatch.setattr(local_executor.psutil, "virtual_memory", lambda: memory)
    monkeypatch.delattr("os.sched_getaffinity", raising=False)
    monkeypatch.delattr("os.sysconf", raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    assert local_executor.default_size() == 5


def test_a_child_does_not_wait_on_its_standard_input():
    code = """if True:
        import os, stat
        from tt3d.jobs.children import messages_from_parent
        print(next(messages_from_parent()), stat.S_ISFIFO(os.fstat(0).st_mode), flush=True)
        os._exit(0)
    """
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdin.write(pickle.dumps("heard"))
        child.stdin.flush()
        assert child.stdout.readline().split() == [b"heard", b"False"]
