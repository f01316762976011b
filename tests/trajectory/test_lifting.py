from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.flights import score
from benchmarks.accuracy.flights_data import read_cases
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.physics.flying import fly
from tt3d.physics.profiles import profile_of
from tt3d.simulation.hall import place_camera
from tt3d.trajectory.lifting import lift
from tt3d.trajectory.strokes.contact import name_contact
from tt3d.trajectory.strokes.spin import classify_spin

METHODS = ["rally", "paper"]


def stroke(spin_rad_s, velocity_m_s, size=(1280, 720)):
    t_s = np.arange(0, 0.62, 0.04)
    ball_m = fly([0.3, -1.6, 0.25], velocity_m_s, spin_rad_s, t_s, TABLE_TENNIS).position_m
    camera, unknown = place_camera(TABLE_TENNIS.court, "side", size), np.full(len(t_s), np.nan)
    track = BallTrack(t_s, camera.project(ball_m), unknown, unknown)
    return track, CameraTrack.fixed(t_s, camera), ball_m


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [0, 2])
def test_too_short_a_track_is_unknown(method, rows):
    track, cameras, _ = stroke([0, 0, 0], [0, 6, 1.5])
    lifted = lift(track[:rows], cameras, TABLE_TENNIS, method)
    assert lifted.ball_m.shape == (rows, 3)
    assert np.isnan(lifted.ball_m).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [(1280, 720), (3840, 2160)])
def test_a_topspin_is_recovered_with_a_row_unseen(method, size):
    track, cameras, ball_m = stroke([-350, 0, 0], [-1, 8, 1.6], size)
    track.uv_px[4] = np.nan
    lifted = lift(track, cameras, TABLE_TENNIS, method)
    assert np.linalg.norm(lifted.ball_m - ball_m, axis=1).mean() < 0.1
    assert lifted.spin_rad_s[0, 0] < -150


@pytest.mark.parametrize("method", METHODS)
def test_the_parts_of_a_track_with_a_long_pause_are_lifted_apart(method):
    track, cameras, ball_m = stroke([-350, 0, 0], [-1, 8, 1.6])
    both = BallTrack.laid_out(
        [track, track.retimed(track.t_s + 1e7)], np.r_[track.t_s, track.t_s + 1e7]
    )
    lifted = lift(both, cameras, TABLE_TENNIS, method)
    assert len(lifted.strokes) == 2
    assert np.linalg.norm(lifted.ball_m - np.tile(ball_m, (2, 1)), axis=1).mean() < 0.1


def test_backspin_is_told_from_topspin():
    track, cameras, _ = stroke([250, 0, 0], [-0.5, 5.8, 1.2])
    assert lift(track, cameras, TABLE_TENNIS).spin_rad_s[0, 0] > 50


def test_an_edge_ball_is_in_wherever_it_goes():
    t_s, unknown = np.arange(0, 0.7, 0.04), np.full(18, np.nan)
    flight = fly([0.3, -1.6, 0.25], [-0.5, 8.2, 1.75], [-100, 0, 0], t_s, TABLE_TENNIS)
    landing, ball_m = flight.bounces[0], flight.position_m
    ball_m[:, 1] += 1.37 - landing.y_m
    ball_m += np.maximum(t_s - landing.t_s, 0)[:, None] * [0, 1.0, -1.6]
    camera = place_camera(TABLE_TENNIS.court, "side")
    track = BallTrack(t_s, camera.project(ball_m), unknown, unknown)
    lifted = lift(track, CameraTrack.fixed(t_s, camera), TABLE_TENNIS)
    assert lifted.strokes[0].landing.y_m == pytest.approx(1.37, abs=0.04)
    assert np.linalg.norm(lifted.ball_m - ball_m, axis=1).mean() < 0.15


@pytest.mark.parametrize(
    ("wait_s", "contact"), [(0.12, "rising"), (0.22, "top"), (0.35, "falling")]
)
def test_a_return_is_timed_from_the_bounce(wait_s, contact):
    t_s, unknown = np.arange(0, 1.5, 0.02), np.full(75, np.nan)
    launch = [0.3, -1.6, 0.25], [-0.5, 5.5, 1.7], [0, 0, 0]
    hit_s = fly(*launch, t_s, TABLE_TENNIS).bounces[0].t_s + wait_s
    came_m = fly(*launch, np.append(t_s[t_s < hit_s], hit_s), TABLE_TENNIS).position_m
    after_s = t_s[t_s >= hit_s] - hit_s
    back_m = fly(came_m[-1], [0.3, -6.5, 1.6], [150, 0, 0], after_s, TABLE_TENNIS).position_m
    camera = place_camera(TABLE_TENNIS.court, "side")
    track = BallTrack(t_s, camera.project(np.vstack([came_m[:-1], back_m])), unknown, unknown)
    first, second = lift(track, CameraTrack.fixed(t_s, camera), TABLE_TENNIS).strokes
    assert (first.contact, second.contact) == (None, contact)
    assert second.since_bounce_s == pytest.approx(wait_s, abs=0.015)
    assert (np.abs(second.hit_m - came_m[-1]) < 3 * np.array(second.hit_sd_m)).all()


def test_a_timing_that_the_track_does_not_settle_is_unknown():
    assert [name_contact(rise, 0.8) for rise in (0.1, -0.9, -1.5)] == [None, None, "falling"]


@pytest.mark.parametrize(
    ("spin", "name"),
    [
        ((0, 0, 3, 3), "no spin"),
        ((30, 5, 8, 8), "topspin"),
        ((90, 5, 20, 8), "heavy topspin"),
        ((-25, 5, 8, 8), "backspin"),
        ((-60, 5, 8, 8), "heavy backspin"),
        ((5, -40, 8, 8), "sidespin"),
        ((20, 5, 30, 30), "uncertain"),
        ((0, 0, 30, 30), "uncertain"),
        ((3, 40, 8, 35), "uncertain"),
        ((3, 5, 8, 35), "uncertain"),
    ],
)
def test_spin_in_words(spin, name):
    assert classify_spin(*spin) == name


def _scored(folder, view, count, method="rally", blur=True):
    cases = list(read_cases(folder, view))
    cases = cases[:: len(cases) // count]
    if not blur:
        cases = [replace(c, track=replace(c.track, blur_rad=c.track.t_s * np.nan)) for c in cases]
    return score(cases, method, [profile_of(TABLE_TENNIS)] * len(cases))


@pytest.mark.slow
@pytest.mark.parametrize(("view", "most_m"), [("side", 0.04), ("oblique", 0.064), ("back", 0.074)])
def test_measured_strokes(data, view, most_m):
    scores = _scored(data / "benchmark", view, 139)
    assert all(scores.successes)
    assert np.mean(scores.errors_m) < most_m


@pytest.mark.slow
def test_the_papers_method_is_near_its_table(data):
    scores = _scored(data / "benchmark", "side", 12, "paper")
    assert np.median(scores.errors_m) < 0.124


@pytest.mark.slow
def test_measured_rallies_and_their_intervals(data):
    scores = _scored(data / "measured-rallies", "back", 15)
    assert all(scores.successes)
    assert np.mean(scores.errors_m) < 0.035
    assert np.abs(np.diff(np.array(scores.returns_rps)[:, :, 0])).mean() < 13
    assert 0.8 < np.mean(scores.positions_covered) < 0.97
    assert np.mean(scores.timings_right) > 0.9


@pytest.mark.slow
def test_blur_helps(data):
    sharp, blurred = (_scored(data / "benchmark", "back", 30, blur=blur) for blur in (False, True))
    assert np.mean(blurred.errors_m) < np.mean(sharp.errors_m)
