from itertools import pairwise

import pytest

from tt3d.domain.errors import InputError
from tt3d.domain.options import Options
from tt3d.pipeline.spans import FIRST_SPAN_S, LONGEST_SPAN_S, Span, plan_spans


@pytest.mark.parametrize("duration_s", [0.04, 7, 31, 100, 3000, 14400])
def test_spans_cover_the_video_once(duration_s):
    spans = plan_spans(duration_s, Options())
    assert (spans[0].start_s, spans[-1].end_s) == (0, duration_s)
    assert all(one.end_s == other.start_s for one, other in pairwise(spans))
    assert spans[0].end_s <= 1.5 * FIRST_SPAN_S
    assert all(0 < span.end_s - span.start_s <= LONGEST_SPAN_S + 1e-6 for span in spans)


def test_start_and_end_narrow_the_spans():
    assert plan_spans(600, Options(start_s=90, end_s=100)) == [Span(90, 100)]
    assert plan_spans(600, Options(start_s=590, end_s=900)) == [Span(590, 600)]


@pytest.mark.parametrize("options", [Options(start_s=700), Options(start_s=50, end_s=40)])
def test_an_empty_stretch_is_refused(options):
    with pytest.raises(InputError, match="600 s long"):
        plan_spans(600, options)
