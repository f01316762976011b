"""The published figures of benchmarks.accuracy.habits."""

import numpy as np
import pytest

from benchmarks.accuracy import habits as benchmark
from benchmarks.accuracy.habits_data import read_table

pytestmark = pytest.mark.slow


def test_forecasts_are_right_and_calibrated(data):
    plays = read_table(data, in_our_words=False)
    for answer, least in (("answer_kind", 0.56), ("answer_zone", 0.342)):
        scored = benchmark.forecast_even_games(plays, answer)
        assert scored.is_right.mean() > least
        assert benchmark.calibration_error(scored) < 0.025


def test_habits_hold_and_shuffled_winners_give_few_strengths(data):
    plays = read_table(data, in_our_words=True)
    plays = benchmark.by_match(plays[plays.match_id.cat.codes % 2 == 0])
    holds = benchmark.habits_that_hold(plays)
    assert len(holds) > 900
    assert np.mean([hold is True for hold in holds]) > 0.89
    assert benchmark.share_with_an_edge(benchmark.with_shuffled_winners(plays, seed=0)) < 0.05
