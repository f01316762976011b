"""Simulated rallies of which the picture, or the first search, misses a part."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy.hidden_hits import VIEWS
from tests.trajectory.test_rallies import bounces, find, outline, play
from tt3d.domain.camera import CameraTrack
from tt3d.domain.skeleton import HIPS, SHOULDERS
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.physics.profiles import profile_of
from tt3d.trajectory.fit.solver import fit_hypothesis
from tt3d.trajectory.hypothesis import EventType, Phase
from tt3d.trajectory.observations import Observations
from tt3d.trajectory.rallies.endings import with_missed_landing
from tt3d.trajectory.rallies.evidence import with_outlines
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.trajectory.rallies.searching import Recording
from tt3d.trajectory.time_scale.real_time import TimeMap
from tt3d.trajectory.visibility import NearPlayer


def without_end(track, truth, y_m):
    """From the side, with all beyond `y_m` out of the picture."""
    camera = truth.cameras[0]
    edge_px = round(camera.project(np.array([0, y_m, 0]))[0])
    left, width = (0, edge_px) if edge_px > camera.w / 2 else (edge_px, camera.w - edge_px)
    uv_px = track.uv_px - [left, 0]
    uv_px[(uv_px[:, 0] < 0) | (uv_px[:, 0] > width)] = np.nan
    cameras = CameraTrack.fixed(track.t_s, camera.cropped(left, 0, width, camera.h))
    return replace(track, uv_px=uv_px), cameras


def test_a_ball_that_leaves_the_picture_and_comes_back_stays_in_its_rally():
    truth, track = play(view="side")
    (found,) = find_rallies(*without_end(track, truth, 0.5), TABLE_TENNIS)
    assert (outline(found), found.time_scale) == (outline(truth), 1)
    np.testing.assert_allclose(bounces(found)[:, 0], bounces(truth)[:, 0], atol=0.04)


def test_a_last_ball_that_comes_down_out_of_the_picture_has_no_outcome():
    truth, track = play(4, "out", view="side")
    (found,) = find_rallies(*without_end(track, truth, -0.2), TABLE_TENNIS)
    assert found.strokes[-1].outcome is None


def test_a_receive_into_the_net_is_a_point_with_no_toss_in_view():
    truth, track = play(2, "net")
    (found,) = find(track[track.t_s > truth.strokes[0].hit_s - 0.05], truth)
    assert outline(found) == outline(truth)


def test_a_last_stroke_after_a_cut_is_a_rally_only_where_a_point_is_expected():
    truth, track = play()
    track = track[track.t_s > truth.strokes[-1].hit_s + 0.05]
    cameras = CameraTrack.fixed(track.t_s, truth.cameras[0])
    assert find_rallies(track, cameras, TABLE_TENNIS) == []
    (found,) = find_rallies(track, cameras, TABLE_TENNIS, expected_s=[(0.0, 60.0)])
    np.testing.assert_allclose(bounces(found), bounces(truth)[-1:], atol=0.1)


def test_a_landing_that_the_search_missed_is_put_back():
    truth, track = play()
    cameras, profile = CameraTrack.fixed(track.t_s, truth.cameras[0]), profile_of(TABLE_TENNIS)
    (whole,) = Recording(track, cameras, TABLE_TENNIS).search(TimeMap()).fits
    *events, landing = whole.hypothesis.events
    out = replace(
        whole.hypothesis, events=events, stop_s=landing.t_s + 0.02, last_phase=Phase.SPENT
    )
    observations = Observations.of(track, cameras)
    fit = with_missed_landing(
        fit_hypothesis(out, observations, whole.noise, profile), observations, profile
    )
    assert fit.hypothesis.events[-1].kind == EventType.BOUNCE
    np.testing.assert_allclose(fit.arcs.unknowns[-1, :2], bounces(truth)[-1, 1:], atol=0.05)


def hiding(track, start_s, end_s):
    is_hidden = (track.t_s > start_s) & (track.t_s < end_s)
    return replace(track, uv_px=np.where(is_hidden[:, None], np.nan, track.uv_px))


def test_a_stroke_whose_hit_was_long_hidden_has_no_speed_and_no_spin():
    truth, track = play(view="side")
    hit_s = truth.strokes[1].hit_s
    (found,) = find(hiding(track, hit_s - 0.05, hit_s + 0.3), truth)
    assert outline(found) == outline(truth)
    assert [s.speed_m_s is None for s in found.strokes] == [False, True, False, False]
    assert (found.strokes[1].topspin_rps, found.strokes[1].spin_class) == (None, "uncertain")


def test_a_return_that_was_never_seen_is_no_stroke_but_a_reported_chance():
    truth, track = play(view="side")
    (whole,) = find(track, truth)
    hit_s = truth.strokes[2].hit_s
    (found,) = find(hiding(track, hit_s - 0.01, np.inf)[track.t_s < hit_s + 0.6], truth)
    assert [stroke.end for stroke in found.strokes] == [s.end for s in truth.strokes[:2]]
    assert found.evidence.hidden_return_chance > whole.evidence.hidden_return_chance
    assert whole.evidence.ending_seen_share > 0.8


def test_the_near_player_covers_the_table_only_from_behind_and_low_down():
    net_m = np.array([[0.0, 0.0, 0.2]])
    covers = {
        view: NearPlayer(CameraTrack.fixed([0.0], camera), TABLE_TENNIS.court).cover(net_m)[0]
        for view, camera in VIEWS.items()
    }
    assert covers["end-on"] > 0.8 > covers["corner"] > covers["crop"] == 0


def test_the_skeletons_tell_whether_a_lost_ball_was_behind_a_player():
    truth, track = play(view="back")
    end = np.sign(truth.cameras[0].position_m[1])
    hit_s = next(stroke.hit_s for stroke in truth.strokes[1:] if stroke.end == end)
    (found,) = find(hiding(track, hit_s - 0.01, np.inf)[track.t_s < hit_s + 0.6], truth)
    row = np.flatnonzero(np.isfinite(found.ball_m[:, 0]))[-1]
    sight_m = truth.cameras[0].position_m - found.ball_m[row]

    def with_near_player_at(aside_m):
        players = []
        for player in truth.players:
            joints_m = player.joints_m[0]
            if player.end == end:
                trunk_m = found.ball_m[row] + 0.1 * sight_m + [aside_m, 0, 0]
                joints_m = joints_m + trunk_m - joints_m[SHOULDERS + HIPS].mean(axis=0)
            players.append(replace(player, joints_m=np.tile(joints_m, (len(found.frames_s), 1, 1))))
        return with_outlines(replace(found, players=tuple(players)), TABLE_TENNIS).evidence

    before, aside = with_near_player_at(0.0), with_near_player_at(3.0)
    assert before.hidden_return_chance > 0.5 > aside.hidden_return_chance
    assert before.return_cover > aside.return_cover == 0
    assert with_outlines(found, TABLE_TENNIS).evidence == found.evidence
