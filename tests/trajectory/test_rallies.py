from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.accuracy.flights_simulated import error_m, observe
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import SPORTS, TABLE_TENNIS, TENNIS
from tt3d.domain.track import BallTrack
from tt3d.match.outcomes import judge
from tt3d.physics.flying import fly
from tt3d.simulation.match import simulate_match
from tt3d.trajectory import lifting
from tt3d.trajectory.rallies.finding import find_rallies


@cache
def play(length=4, ending="in", sport=TABLE_TENNIS, view="oblique", fps=25.0):
    plan = [(length, ending)]
    truth = simulate_match(1, 3, sport, view=view, fps=fps, plan=plan).rallies[0]
    return truth, observe(truth, sport, noise_px=1.0)


def find(track, truth, sport=TABLE_TENNIS, method="rally"):
    return find_rallies(track, CameraTrack.fixed(track.t_s, truth.cameras[0]), sport, method)


def bounces(rally):
    return np.array([(b.t_s, b.x_m, b.y_m) for stroke in rally.strokes for b in stroke.bounces])


def outline(rally):
    return [(s.end, s.is_serve, len(s.bounces), s.outcome) for s in rally.strokes]


def seen_at(t_s, ball_m, truth):
    unknown = np.full(len(t_s), np.nan)
    return BallTrack(t_s, truth.cameras[0].project(ball_m), unknown, unknown)


def twice(track, pause_s):
    t_s = np.r_[track.t_s, track.t_s + np.ptp(track.t_s) + pause_s]
    return replace(track[np.tile(np.arange(len(track)), 2)], t_s=t_s)


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_too_few_observations_give_no_rally(rows):
    truth, track = play()
    assert find(track[30 : 30 + rows], truth) == []


def test_random_detections_and_a_still_ball_give_no_rally():
    truth, track = play()
    scattered = np.random.default_rng(0).uniform(0, 720, track.uv_px.shape)
    for uv_px in (scattered, np.full_like(scattered, 400.0), scattered * np.nan):
        assert find(replace(track, uv_px=uv_px), truth) == []


@pytest.mark.parametrize("view", ["side", "oblique", "back"])
@pytest.mark.parametrize("ending", ["in", "net", "out"])
def test_a_rally_is_recovered_with_its_ending(view, ending):
    truth, track = play(4, ending, view=view)
    (found,) = find(track, truth)
    assert outline(found) == outline(truth)
    assert error_m(truth, found) < 0.1
    np.testing.assert_allclose(bounces(found)[:, 0], bounces(truth)[:, 0], atol=0.02)
    np.testing.assert_allclose(bounces(found)[:, 1:], bounces(truth)[:, 1:], atol=0.12)


def test_each_stroke_has_its_figures_and_the_toss_is_no_stroke():
    truth, track = play(view="side")
    (found,) = find(track, truth)
    assert np.isnan(found.ball_m[found.frames_s < truth.strokes[0].hit_s - 0.02]).all()
    assert found.start_s < truth.strokes[0].hit_s - 0.5
    assert found.reprojection_px < 2
    for ours, true in zip(found.strokes, truth.strokes, strict=True):
        assert ours.hit_s == pytest.approx(true.hit_s, abs=0.02)
        assert ours.speed_m_s == pytest.approx(true.speed_m_s, rel=0.1)
        assert ours.topspin_rps == pytest.approx(true.topspin_rps, abs=3 * ours.topspin_sd_rps)
        assert ours.net_clearance_m == pytest.approx(true.net_clearance_m, abs=0.04)
        assert ours.peak_height_m == pytest.approx(true.peak_height_m, abs=0.04)


@pytest.mark.parametrize("fps", [30.0, 60.0, 120.0])
def test_any_frame_rate(fps):
    truth, track = play(fps=fps)
    (found,) = find(track, truth)
    assert outline(found) == outline(truth)


def test_a_hidden_bounce_and_a_run_of_strays_are_bridged():
    truth, track = play()
    uv_px = track.uv_px.copy()
    uv_px[np.abs(track.t_s - truth.strokes[1].landing.t_s) < 0.11] = np.nan
    shoe = np.abs(track.t_s - truth.strokes[3].hit_s) < 0.11
    uv_px[shoe] = [300, 650] + 4 * np.arange(shoe.sum())[:, None]
    (found,) = find(replace(track, uv_px=uv_px), truth)
    assert outline(found) == outline(truth)
    assert error_m(truth, found) < 0.1


def test_a_moving_camera_with_a_bent_lens():
    truth, _ = play()
    sway = np.sin(2 * truth.frames_s)
    cameras = replace(
        truth.cameras,
        rvec=truth.cameras.rvec + 0.04 * sway[:, None],
        f=truth.cameras.f * (1 + 0.1 * sway),
        k1=-0.2,
    )
    track = observe(replace(truth, cameras=cameras), TABLE_TENNIS, noise_px=1.0)
    (found,) = find_rallies(track, cameras, TABLE_TENNIS)
    assert outline(found) == outline(truth)
    assert error_m(truth, found) < 0.1


def test_a_stroke_whose_hit_is_before_the_footage_has_no_speed():
    truth, track = play()
    (found,) = find(track[track.t_s > truth.strokes[1].hit_s + 0.12], truth)
    assert outline(found) == outline(truth)[1:]
    assert found.strokes[0].speed_m_s is None


def test_a_serve_off_the_cord_is_marked_and_a_clean_one_is_not():
    for ending in ("let", "in"):
        truth, track = play(1, ending, view="side")
        (found,) = find(track, truth)
        assert found.strokes[0].touched_net == (ending == "let")
        assert found.strokes[0].outcome == "in"


def test_a_ball_bounced_on_the_table_or_sent_back_is_no_rally():
    truth, _ = play()
    t_s = np.arange(0, 2.4, 0.04)
    for start in ([0.3, -1.1, 0.3], [0, 0, 0]), ([0.3, -1.5, 0.3], [0, 3.5, -0.5]):
        ball_m = fly(*start, [0, 0, 0], t_s, TABLE_TENNIS).position_m
        assert find(seen_at(t_s, ball_m, truth), truth) == []


@pytest.mark.parametrize("after_hit_s", [0.15, 0.55])
def test_a_rally_that_the_footage_cuts_off_has_no_winner(after_hit_s):
    truth, track = play()
    (found,) = find(track[track.t_s < truth.strokes[1].hit_s + after_hit_s], truth)
    assert found.strokes[-1].outcome is None
    assert judge(found, TABLE_TENNIS).winner is None


def test_two_rallies_stay_apart():
    truth, track = play()
    first, second = find(twice(track, 0.2), truth)
    assert first.end_s < second.start_s
    assert outline(first) == outline(second) == outline(truth)


def test_a_fit_that_fails_loses_only_its_own_rally(monkeypatch):
    truth, track = play()
    fit_hypothesis = lifting.fit_hypothesis

    def fail_early(hypothesis, *rest):
        if hypothesis.events[0].t_s < track.t_s[-1]:
            raise np.linalg.LinAlgError
        return fit_hypothesis(hypothesis, *rest)

    monkeypatch.setattr(lifting, "fit_hypothesis", fail_early)
    (found,) = find(twice(track, 2.0), truth)
    assert found.start_s > track.t_s[-1]


def test_the_papers_method_finds_the_bounces():
    # At 25 fps one bounce of this rally is three frames before the hit, too few for a parabola.
    truth, track = play(view="side", fps=50.0)
    (found,) = find(track, truth, method="paper")
    np.testing.assert_allclose(bounces(found)[:, 0], bounces(truth)[:, 0], atol=0.03)
    assert found.ball_sd_m is None


@pytest.mark.parametrize("name", ["tennis", "tennis-clay", "tennis-grass"])
def test_tennis_from_a_broadcast_view(name):
    truth, _ = play(5, "out", SPORTS[name], "back")
    (found,) = find(observe(truth, SPORTS[name]), truth, SPORTS[name])
    assert outline(found) == outline(truth)
    assert error_m(truth, found) < 0.3


def test_a_tennis_volley_follows_a_stroke_without_a_bounce():
    truth, _ = play(2, "in", TENNIS, "back")
    t_s = np.arange(0, 2.0, 0.04)
    drive = fly([1, -12, 1], [-1, 26, 4], [-150, 0, 0], np.append(t_s[:19], 0.74), TENNIS)
    volley = fly(drive.position_m[-1], [3, -16, 1], [-50, 0, 0], t_s[19:] - 0.74, TENNIS)
    track = seen_at(t_s, np.vstack([drive.position_m[:-1], volley.position_m]), truth)
    lifted = lifting.lift(track, CameraTrack.fixed(t_s, truth.cameras[0]), TENNIS)
    assert [(s.end, len(s.bounces), s.outcome) for s in lifted.strokes] == [
        (-1, 0, "in"),
        (1, 1, "in"),
    ]
