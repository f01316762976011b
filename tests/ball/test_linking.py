import numpy as np
import pytest

from tt3d.ball.detector import NOTHING, Detections, FrameDetections
from tt3d.ball.linking import link, link_detections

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


def linked(ours_px, other_px, is_other_over_table):
    """The track through a doubtful ball over the table and a certain other one; NaN is unseen."""
    detected = []
    for t_s, ours, other in zip(T_S, ours_px, other_px, strict=True):
        found, is_over = seen((*other, 6.0), (*ours, 2.0)), np.array([is_other_over_table, True])
        shown = np.isfinite(found.xy_px[:, 0])
        detected.append(FrameDetections(t_s, found[shown], is_over[shown], np.eye(3), np.eye(3)))
    return link_detections(detected)


ROLLING_PX = np.column_stack([700 - 200 * T_S, 400 + 10 * T_S])


@pytest.mark.parametrize(
    ("other_px", "is_over_table"),
    [(ROLLING_PX, True), (FLIGHT_PX + np.array([150, -200]), False)],
    ids=["rolling behind the table", "over the next table"],
)
def test_another_ball_that_is_seen_better_does_not_take_the_track(other_px, is_over_table):
    ours_px = FLIGHT_PX.copy()
    ours_px[12:21] = np.nan
    track = linked(ours_px, other_px, is_over_table)
    assert track.uv_px == pytest.approx(ours_px, nan_ok=True)


def test_a_ball_that_hardly_falls_is_kept_if_it_is_alone_as_in_slow_motion():
    assert linked(FLIGHT_PX * np.nan, ROLLING_PX, True).uv_px == pytest.approx(ROLLING_PX)


def test_a_second_ball_in_flight_over_the_table_gets_a_path_of_its_own():
    track = linked(FLIGHT_PX, FLIGHT_PX[::-1] - 90, True)
    assert [path.seen.all() for path in (track, *track.others)] == [True, True]


def test_a_path_does_not_change_to_a_rolling_ball_that_crosses_it():
    rolling_px = FLIGHT_PX[15] + np.outer(T_S - T_S[15], [-200, 10]) + (0, 8)
    ours_px = FLIGHT_PX.copy()
    ours_px[:6] = np.nan
    assert linked(ours_px, rolling_px, True).uv_px[16:] == pytest.approx(ours_px[16:])
    assert linked(ours_px, rolling_px, True).uv_px[:14] == pytest.approx(ours_px[:14], nan_ok=True)


def test_glimpses_of_our_ball_outrank_a_ball_over_the_next_table():
    ours_px = FLIGHT_PX * np.nan
    for glimpse in (np.s_[4:8], np.s_[20:24]):
        ours_px[glimpse] = FLIGHT_PX[glimpse]
    track = linked(ours_px, FLIGHT_PX + np.array([150, -200]), False)
    assert track.uv_px == pytest.approx(ours_px, nan_ok=True)
