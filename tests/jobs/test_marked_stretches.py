"""The search for the 3D of points that the user added or split off."""

import pytest

from benchmarks.fakes.analysis import PERIOD_S, scripted_rally, spans_run
from tt3d.library.queue.claims import Claim

pytestmark = pytest.mark.slow


def search(bench, match_id):
    claim = Claim(bench.library.store.folders, match_id)
    assert claim.take()
    bench.runner.search(claim)
    assert not bench.library.jobs.marked_stretches()


def strokes(library, match_id):
    return [row["stroke_count"] for row in library.rallies.rows(match_id)]


def test_an_added_point_gets_its_rally_and_loses_it_when_undone(bench, library):
    bench.script(missed=(1,))
    record = bench.run(bench.submit())
    library.corrections.add_point(record.id, PERIOD_S, 2 * PERIOD_S - 1, "B")
    assert strokes(library, record.id) == [3, 0, 2]
    assert library.jobs.marked_stretches() == {record.id: [(PERIOD_S, 2 * PERIOD_S - 1)]}

    search(bench, record.id)
    assert spans_run(bench.video)[-1].is_marked
    found, job = library.rallies.rows(record.id)[1], library.jobs.get(record.id)
    assert (found["stroke_count"], found["winner_side"], found["has_clip"]) == (4, "B", True)
    assert (job.id, job.state) == (record.job.id, "done")

    library.corrections.set_winner(record.id, found["at_s"], "A")
    library.jobs.analyse_again(record.id)
    bench.run(record.id)
    assert strokes(library, record.id) == [3, 0, 2]
    search(bench, record.id)
    assert strokes(library, record.id) == [3, 4, 2]
    assert library.rallies.rows(record.id)[1]["winner_side"] == "A"

    library.corrections.undo(record.id)
    library.corrections.undo(record.id)
    assert strokes(library, record.id) == [3, 2]


def test_a_split_is_searched_half_by_half_and_can_be_undone(bench, library):
    record, rally = bench.run(bench.submit()), scripted_rally(1)
    split_s = rally.strokes[2].hit_s - 0.1
    library.corrections.split_rally(record.id, split_s)
    search(bench, record.id)
    assert [span.start_s for span in spans_run(bench.video) if span.is_marked].count(split_s) == 1
    halves = library.rallies.rows(record.id)[1:3]
    assert [(row["stroke_count"], row["has_clip"]) for row in halves] == [(2, True), (2, True)]
    library.corrections.join_rallies(record.id, halves[0]["at_s"])
    assert strokes(library, record.id) == [3, 4, 2]
    assert library.rallies.rows(record.id)[1]["has_clip"]


def test_a_search_that_fails_leaves_the_point_and_is_not_repeated(bench, library):
    bench.script(missed=(1, 2), fail_at=(1,))
    record = bench.run(bench.submit(rallies=4))
    library.corrections.add_point(record.id, PERIOD_S, 2 * PERIOD_S - 1, "A")
    search(bench, record.id)
    library.corrections.add_point(record.id, 2 * PERIOD_S, 3 * PERIOD_S - 1, "A")
    bench.video.unlink()
    search(bench, record.id)
    assert strokes(library, record.id) == [3, 0, 0, 5]
    assert library.jobs.get(record.id).state == "done"

    library.corrections.split_rally(record.id, 1.5 * PERIOD_S)
    assert strokes(library, record.id) == [3, 0, 0, 0, 5]
