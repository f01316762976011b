from itertools import pairwise

import pytest

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.pipeline.spans import LONGEST_SPAN_S, Span, plan_spans, worth_searching


@pytest.mark.parametrize("cores", [1, 2, 16])
@pytest.mark.parametrize("duration_s", [0.04, 7, 31, 100, 3000, 14400])
def test_spans_cover_the_video_once(duration_s, cores):
    spans = plan_spans(duration_s, Options(), cores)
    assert (spans[0].start_s, spans[-1].end_s) == (0, duration_s)
    assert not spans[0].shares_start and not spans[-1].shares_end
    for one, other in pairwise(spans):
        assert one.end_s == other.start_s and one.shares_end and other.shares_start
    assert all(0 < span.end_s - span.start_s <= LONGEST_SPAN_S + 1e-6 for span in spans)


@pytest.mark.parametrize(("duration_s", "cores", "count"), [(6, 8, 1), (25, 2, 2), (300, 8, 8)])
def test_a_short_video_is_shared_evenly_among_the_cores(duration_s, cores, count):
    lengths_s = [span.end_s - span.start_s for span in plan_spans(duration_s, Options(), cores)]
    assert lengths_s == pytest.approx([duration_s / count] * count)


def test_a_point_is_read_to_its_end_and_a_drill_is_left_to_the_next_span():
    span = Span(0, 30, shares_end=True)
    assert span.needs(31, float("inf"), 1) and not span.needs(32, float("inf"), 1)
    assert span.needs(36, 28, 1) and not span.needs(36, 10, 1)
    assert span.needs(36, 10, 4) and Span(0, 30).needs(300, 10, 1)


def test_a_missed_point_is_searched_only_where_it_shows_the_table():
    assert worth_searching([(0, 10), (20, 30)], [(4, 15), (31, 40)]) == [
        Span(4, 10, is_thorough=True)
    ]


def test_start_and_end_narrow_the_spans():
    assert plan_spans(600, Options(start_s=90, end_s=100)) == [Span(90, 100)]
    assert plan_spans(600, Options(start_s=590, end_s=900)) == [Span(590, 600)]


@pytest.mark.parametrize("options", [Options(start_s=700), Options(start_s=50, end_s=40)])
def test_an_empty_stretch_is_refused(options):
    with pytest.raises(InputError, match="600 s long"):
        plan_spans(600, options)
