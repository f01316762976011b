"""From observations with known truth to skeletons; no network is run."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tt3d.domain.skeleton import ANKLES, HIPS, KNEES, PLANTED_ANKLE_M
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.players.reconstruction import fit_players
from tt3d.simulation.figures import move_figure
from tt3d.simulation.match import ATHLETES, simulate_match

COURT = TABLE_TENNIS.court


@cache
def true_rally(view="side"):
    return simulate_match(1, seed=4, view=view, plan=[(8, "out")]).rallies[0]


def fitted(truth, tracks):
    strokes = [
        replace(s, hand=None, player=None, distance_from_table_m=None) for s in truth.strokes
    ]
    return fit_players(replace(truth, strokes=tuple(strokes), players=()), tracks, COURT)


def test_nobody_seen_gives_no_skeletons_and_no_wings():
    rally = fitted(true_rally(), [])
    assert rally.players == ()
    assert {stroke.hand for stroke in rally.strokes} == {None}


@pytest.mark.parametrize("view", ["side", "oblique", "back"])
def test_players_are_recovered_with_constant_bones(track_of, view):
    truth = true_rally(view)
    rally = fitted(truth, [track_of(truth, p.end, p.joints_m) for p in truth.players])
    for found, true in zip(rally.players, truth.players, strict=True):
        assert (found.name, found.playing_hand) == (true.name, true.playing_hand)
        assert np.linalg.norm(found.joints_m - true.joints_m, axis=2).mean() < 0.15
        assert (
            np.linalg.norm(found.joints_m[:, KNEES] - found.joints_m[:, ANKLES], axis=2).std()
            < 1e-6
        )
        assert found.ground_covered_m == pytest.approx(true.ground_covered_m, rel=0.3)
    for found, true in zip(rally.strokes, truth.strokes, strict=True):
        assert (found.player, found.hand) == (true.player, true.hand)
        assert found.distance_from_table_m == pytest.approx(true.distance_from_table_m, abs=0.2)


def test_a_jump_goes_up_and_not_backwards(track_of):
    truth = true_rally()
    from_top_s = truth.frames_s - truth.frames_s[40]
    joints_m = np.tile(truth.players[0].joints_m[0], (len(from_top_s), 1, 1))
    joints_m[..., 2] += np.maximum(0.3 - 9.81 * from_top_s**2 / 2, 0)[:, None]
    found = fitted(replace(truth, strokes=()), [track_of(truth, -1, joints_m)]).players[0].joints_m
    assert found[40, ANKLES, 2].min() + COURT.height_m - PLANTED_ANKLE_M > 0.18
    assert np.linalg.norm((found - joints_m)[40, HIPS, :2].mean(axis=0)) < 0.25


def test_a_short_gap_is_bridged_and_a_long_one_is_unknown(track_of):
    truth = true_rally()
    rows = np.r_[0:20:2, 30:50:2, 100 : len(truth.frames_s) : 2]
    found = fitted(truth, [track_of(truth, -1, truth.players[0].joints_m, rows)]).players[0]
    assert np.isfinite(found.joints_m[:50]).all()
    assert np.isnan(found.joints_m[60:88]).all()
    assert found.ground_covered_m is None


def test_doubles_partners_take_turns(track_of):
    truth, tracks = true_rally(), []
    for end in (-1, 1):
        strokes = [stroke for stroke in truth.strokes if stroke.end == end]
        for slot in (1, 0):
            joints_m = move_figure(ATHLETES["A"], end, strokes[slot::2], truth.frames_s, COURT)
            tracks.append(track_of(truth, end, joints_m))
    rally = fitted(truth, tracks)
    assert [stroke.player for stroke in rally.strokes] == ["A", "B", "A2", "B2"] * 2
    for stroke in rally.strokes:
        hitter = next(player for player in rally.players if player.name == stroke.player)
        joints_m = hitter.joints_m[np.argmin(np.abs(rally.frames_s - stroke.hit_s))]
        assert np.linalg.norm(joints_m - stroke.hit_m, axis=1).min() < 0.3


def test_a_bystander_at_one_end_is_no_partner(track_of):
    truth = true_rally()
    standing_m = np.tile(truth.players[0].joints_m[0] + [1.2, -1.5, 0], (len(truth.frames_s), 1, 1))
    tracks = [track_of(truth, p.end, p.joints_m) for p in truth.players]
    rally = fitted(truth, [track_of(truth, -1, standing_m), *tracks])
    assert [player.name for player in rally.players] == ["A", "B"]
    assert np.abs(rally.players[0].joints_m - truth.players[0].joints_m).mean() < 0.1


def test_a_bystander_does_not_stand_in_for_a_player_who_is_not_seen(track_of):
    truth = true_rally("oblique")
    far_m = np.tile(truth.players[0].joints_m[0] + [-2.5, -1.5, 0], (len(truth.frames_s), 1, 1))
    rally = fitted(
        truth, [track_of(truth, -1, far_m), track_of(truth, 1, truth.players[1].joints_m)]
    )
    assert [player.end for player in rally.players] == [1]
    assert {stroke.hand for stroke in rally.strokes if stroke.end == -1} == {None}


def test_partners_whose_tracks_crossed_are_told_apart_by_their_shirts(track_of):
    truth = true_rally()
    left_m = np.tile(truth.players[0].joints_m[0], (len(truth.frames_s), 1, 1))
    red = track_of(truth, -1, left_m)
    blue = track_of(truth, -1, left_m + np.array([0, -1, 0]), shirt=(200, 60, 0))
    for observation in red.observations[20:]:
        t_s = observation.t_s
        red.kits_bgr[t_s], blue.kits_bgr[t_s] = blue.kits_bgr[t_s], red.kits_bgr[t_s]
    red.observations[20:], blue.observations[20:] = blue.observations[20:], red.observations[20:]
    rally = fitted(replace(truth, strokes=()), [red, blue])
    assert [np.ptp(player.joints_m[:, HIPS, 1]) < 0.3 for player in rally.players] == [True, True]


def test_a_player_who_is_followed_twice_has_one_whole_skeleton(track_of):
    truth = true_rally()
    true_m, third = truth.players[0].joints_m, len(truth.frames_s) // 6 * 2
    early = track_of(truth, -1, true_m, slice(0, 2 * third, 2))
    late = track_of(truth, -1, true_m + np.array([0.1, 0.1, 0]), slice(third, None, 2))
    (player,) = fitted(truth, [early, late]).players
    assert np.linalg.norm(player.joints_m - true_m, axis=2).mean(axis=1).max() < 0.4


def test_someone_who_comes_to_the_same_place_much_later_is_not_joined_to_the_player(track_of):
    truth = true_rally()
    standing_m = np.tile(truth.players[0].joints_m[0], (len(truth.frames_s), 1, 1))
    tracks = [
        track_of(truth, -1, standing_m, rows) for rows in (slice(0, 40, 2), slice(-14, None, 2))
    ]
    (player,) = fitted(replace(truth, strokes=()), tracks).players
    assert np.isfinite(player.joints_m[:38]).all()
    assert np.isnan(player.joints_m[-14:]).all()


def test_a_badly_placed_hit_does_not_cost_the_only_player_at_that_end(track_of):
    truth = true_rally()
    serve = replace(truth.strokes[0], hit_m=(0.0, -0.1, 1.5))
    tracks = [track_of(truth, -1, truth.players[0].joints_m)]
    assert len(fitted(replace(truth, strokes=(serve,)), tracks).players) == 1


def test_a_player_whom_a_stray_track_takes_over_keeps_one_whole_skeleton(track_of):
    truth = true_rally()
    true_m, half = truth.players[0].joints_m, len(truth.frames_s) // 4 * 2
    strayed_m = true_m + (np.arange(len(true_m)) < half)[:, None, None] * np.array([1.2, -1, 0])
    lost = track_of(truth, -1, true_m, slice(0, half, 2))
    taker = track_of(truth, -1, strayed_m, slice(half - 4, None, 2))
    (player,) = fitted(truth, [lost, taker]).players
    assert np.linalg.norm(player.joints_m - true_m, axis=2).mean(axis=1).max() < 0.4
