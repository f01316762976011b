from dataclasses import replace

import pytest

from benchmarks.simulation.practice import simulate_practice
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.match.practice import is_practice
from tt3d.simulation.match import delay_stroke, simulate_match

pytestmark = pytest.mark.slow


def spaced(rallies):
    return [
        replace(rally, strokes=tuple(delay_stroke(s, 1000.0 * i) for s in rally.strokes))
        for i, rally in enumerate(rallies)
    ]


@pytest.fixture(scope="module")
def points():
    return simulate_match(14, seed=2).rallies


@pytest.fixture(scope="module")
def knock():
    return simulate_practice("partner", 3, seed=1).rallies


@pytest.mark.parametrize("drill", ["multiball", "machine", "serves"])
def test_fed_balls_and_lone_serves_are_practice(drill):
    rallies = simulate_practice(drill, 5, seed=1).rallies
    assert is_practice(rallies, TABLE_TENNIS)
    assert not is_practice(rallies[:2], TABLE_TENNIS)
    assert not is_practice(rallies, TENNIS)


def test_steady_rallies_are_practice(knock):
    assert is_practice(knock, TABLE_TENNIS)


def test_steady_rallies_that_are_served_in_turn_are_a_match(knock):
    turned = replace(knock[2], strokes=tuple(replace(s, end=-s.end) for s in knock[2].strokes))
    assert not is_practice(spaced([knock[2], knock[2], turned, turned] * 2), TABLE_TENNIS)


def test_one_server_throughout_is_practice(points):
    served = [rally for rally in points if rally.strokes[0].end == -1] * 3
    assert is_practice(spaced(served), TABLE_TENNIS)


def test_no_cut_from_a_match_is_practice(points):
    cuts = [
        points[first:][::step][:count]
        for first in range(14)
        for step in (1, 2, 4)
        for count in (1, 3, 14)
    ]
    assert not any(is_practice(cut, TABLE_TENNIS) for cut in [[], *cuts])


def test_a_warm_up_does_not_make_practice_of_its_match(points, knock):
    assert not is_practice(spaced([*knock, *points]), TABLE_TENNIS)
