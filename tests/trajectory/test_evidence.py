"""What simulated balls say of being a served point."""

import numpy as np

from tests.trajectory.test_rallies import find, play, seen_at
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.physics.flying import fly


def test_a_tossed_serve_is_a_point_and_a_rally_with_no_serve_is_doubtful():
    truth, track = play(view="side")
    (served,) = find(track, truth)
    (unserved,) = find(track[track.t_s > truth.strokes[1].hit_s - 0.02], truth)
    assert served.evidence.serve_chance > 0.98
    assert 0.3 < unserved.evidence.serve_chance < 0.8


def test_a_high_ball_from_over_the_table_that_is_tapped_back_is_a_pass():
    truth, _ = play(view="side")
    t_s = np.arange(0, 2.0, 0.04)
    sent = fly([0, -1.15, 0.5], [0, 3.0, -1.0], [0, 0, 0], t_s[:28], TABLE_TENNIS).position_m
    tapped = fly(sent[-1], [0, -2.2, 1.0], [0, 0, 0], t_s[1:12], TABLE_TENNIS).position_m
    ball_m = np.vstack([sent, tapped])
    (found,) = find(seen_at(t_s[: len(ball_m)], ball_m, truth), truth)
    assert found.evidence.serve_chance < 0.2
