"""Measured rallies with a near player in the way. Each gate is a little under its figure."""

import numpy as np
import pytest

import tt3d
from benchmarks.accuracy.alterations import write_copy
from benchmarks.accuracy.altered_framing import ALTERATIONS
from benchmarks.accuracy.hidden_hits import read_rallies, score_view
from tt3d.trajectory.visibility import PLAYER_OUT_OF_VIEW

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("view", "every"), [("end-on", 14), ("crop", 20)])
def test_rallies_are_carried_through_and_their_figures_are_honest(data, view, every):
    scores = score_view(list(read_rallies(data))[::every], view)
    assert np.mean(scores.hidden) > 0.05
    assert np.mean(scores.whole) >= 0.8 and np.mean(scores.found) >= 0.9
    assert len(scores.speed_errors) >= 0.8 * sum(scores.found) and scores.wrong_speeds <= 0.1
    assert np.mean(scores.topspins_covered) >= 0.8 and np.mean(scores.positions_covered) >= 0.8


def test_a_video_that_leaves_out_a_player_says_so(data, tmp_path):
    copy = tmp_path / "cropped.mp4"
    write_copy(data / "points" / "amman-119.mp4", ALTERATIONS["left-44%-cut"], 10.0, copy)
    assert tt3d.analyse(copy, players=False).warnings.count(PLAYER_OUT_OF_VIEW) == 1
