from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fakes.analysis import part_of
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.pipeline.events import FoundRally
from tt3d.pipeline.joining import merge
from tt3d.pipeline.spans import Span, at_video_scale
from tt3d.simulation.match import delay_stroke, simulate_match

WHOLE_VIDEO = Span(0, np.inf)


@pytest.fixture(scope="module")
def whole():
    return simulate_match(1, seed=2, plan=[(24, "out")]).rallies[0]


def joined(parts, span=WHOLE_VIDEO):
    rallies = []
    for part in parts:
        new, replaced = merge(FoundRally(part, None), span, rallies, TABLE_TENNIS)
        rallies = (
            [rally for rally in rallies if rally not in replaced] + [new.rally] if new else rallies
        )
    return rallies


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_the_parts_of_a_rally_make_the_whole_in_any_order(whole, order):
    a, b = np.linspace(whole.start_s, whole.end_s, 4)[1:3]
    parts = [part_of(whole, *ends_s) for ends_s in ((0, a + 1), (a - 1, b + 1), (b - 1, np.inf))]
    [rally] = joined(parts[place] for place in order)

    assert [(s.hit_s, s.outcome) for s in rally.strokes] == [
        (s.hit_s, s.outcome) for s in whole.strokes
    ]
    assert (rally.start_s, rally.end_s, rally.winner) == (whole.start_s, whole.end_s, whole.winner)
    np.testing.assert_allclose(rally.ball_m, whole.ball_m)
    np.testing.assert_allclose(rally.cameras.t_s, whole.frames_s)
    for player, real in zip(rally.players, whole.players, strict=True):
        np.testing.assert_allclose(player.joints_m, real.joints_m)


def test_a_tail_that_adds_nothing_is_left_out(whole):
    tail = part_of(whole, whole.end_s - 3, np.inf)
    assert joined([tail, whole]) == joined([whole, tail]) == [whole]


def test_rallies_that_overlap_with_no_common_stroke_stay_apart(whole):
    other = replace(whole, strokes=(delay_stroke(whole.strokes[3], 0.22),))
    assert len(joined([whole, other])) == 2


def test_a_rally_with_skeletons_takes_the_place_of_its_draft(whole):
    draft = replace(whole, players=())
    assert joined([draft, whole]) == joined([whole, draft]) == [whole]


def test_a_second_search_adds_nothing_where_there_is_a_rally(whole):
    head = part_of(whole, 0, whole.end_s - 3)
    assert joined([head, whole], Span(0, np.inf, is_thorough=True)) == [head]


def test_a_rally_found_again_at_the_videos_time_scale_replaces_the_first(whole):
    [span] = at_video_scale([whole, replace(whole, time_scale=4.0)], 1.2)
    again = replace(part_of(whole, whole.start_s + 0.2, np.inf), time_scale=1.2)
    assert (span.start_s, span.end_s, span.is_repeat) == (0, whole.end_s, True)
    assert joined([whole, again], span) == [again]
