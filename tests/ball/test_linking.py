import numpy as np

from tt3d.ball.detections import link
from tt3d.ball.detector import NOTHING, Detections

T_S = np.arange(30) / 25
FLIGHT_PX = np.column_stack([600 * T_S, 300 - np.abs(500 * (T_S - 0.6)) + 600 * (T_S - 0.6) ** 2])


def seen(*rows):
    """Each row is (x, y, logit)."""
    table = np.array(rows, dtype=float)
    return Detections(table[:, :2], np.zeros((len(rows), 2)), table[:, 2])


def test_no_frames_give_no_choices():
    assert link(np.empty(0), []).size == 0


def test_a_flight_is_followed_through_its_bounce():
    assert (link(T_S, [seen((*xy, 2.0)) for xy in FLIGHT_PX]) == 0).all()


def test_a_surer_detection_off_the_flight_loses():
    frames = [seen((*xy, 2.0)) for xy in FLIGHT_PX]
    frames[8] = seen((*FLIGHT_PX[8] + 60, 6.0), (*FLIGHT_PX[8], 0.0))
    assert link(T_S, frames)[8] == 1


def test_a_hidden_ball_leaves_a_gap():
    frames = [seen((*xy, 2.0)) for xy in FLIGHT_PX]
    frames[5:8] = [NOTHING] * 3
    assert np.flatnonzero(link(T_S, frames) < 0).tolist() == [5, 6, 7]


def test_scattered_detections_are_no_ball():
    places = np.random.default_rng(0).uniform(0, 1200, (30, 2))
    assert (link(T_S, [seen((*xy, 1.0)) for xy in places]) == -1).all()


def test_frames_that_slowing_has_spread_apart_are_linked_as_before():
    t_s = np.arange(12) * 0.04
    flight = [
        Detections(np.array([[20.0 * k, 0.5 * k * k]]), np.zeros((1, 2)), np.array([2.0]))
        for k in range(12)
    ]
    assert link(10 * t_s, flight).tolist() == link(t_s, flight).tolist() == 12 * [0]
