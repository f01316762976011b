"""The real networks, on simulated and real pictures."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally
from tt3d.domain.skeleton import ANKLES, HIPS, PLANTED_ANKLE_M, WRISTS
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.players import reconstruction
from tt3d.players.appearance import red_rubber
from tt3d.players.reconstruction import add_players
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_frames
from tt3d.video.decoding import Video

pytestmark = [pytest.mark.usefixtures("weights"), pytest.mark.slow]


@pytest.fixture(scope="module")
def filmed():
    match = simulate_match(1, seed=1, size=(960, 540), fps=12.5, plan=[(4, "net")])
    return match.rallies[0], list(render_frames(match, match.rallies[0].frames_s))


def players_in(path, start_s, end_s):
    frames = list(Video(path).frames(start_s, end_s))
    cameras = find_shots(frames, TABLE_TENNIS)[0].cameras
    no_ball = np.full((len(cameras), 3), np.nan)
    rally = Rally(cameras.t_s[0], cameras.t_s[-1], (), cameras.t_s, no_ball, no_ball, cameras)
    return add_players(rally, iter(frames), TABLE_TENNIS).players


def test_simulated_figures_are_found_where_they_are(filmed):
    truth, frames = filmed
    rally = add_players(replace(truth, players=()), frames, TABLE_TENNIS)
    for found, true in zip(rally.players, truth.players, strict=True):
        assert (found.name, found.playing_hand) == (true.name, true.playing_hand)
        assert np.linalg.norm(found.joints_m - true.joints_m, axis=2).mean() < 0.25
        assert np.linalg.norm(np.subtract(found.appearance, true.appearance)[:3]) < 20


def test_a_red_racket_is_told_from_a_hand_and_from_a_red_floor():
    uv_px = np.full((17, 2), 100.0)
    uv_px[WRISTS] = [[60, 100], [140, 100]]
    bgr = np.full((200, 200, 3), (120, 150, 210), np.uint8)
    cv2.circle(bgr, (160, 100), 8, (40, 30, 190), cv2.FILLED)
    assert red_rubber(bgr, uv_px, 100.0).tolist() == [0, 1]
    bgr[:] = 40, 30, 190
    assert red_rubber(bgr, uv_px, 100.0).tolist() == [0, 0]


def test_smaller_frames_give_the_same_skeletons(filmed):
    truth, frames = filmed
    smaller = [Frame.of(frame.t_s, cv2.resize(frame.bgr, (800, 450))) for frame in frames[:8]]
    found = add_players(replace(truth, players=()), smaller, TABLE_TENNIS).players[0]
    assert np.linalg.norm(found.joints_m[:8] - truth.players[0].joints_m[:8], axis=2).mean() < 0.3


def test_an_empty_picture_has_no_players(filmed):
    truth, frames = filmed
    blank = [Frame.of(frame.t_s, np.full_like(frame.bgr, 90)) for frame in frames[:8]]
    assert add_players(truth, blank, TABLE_TENNIS).players == ()


def test_a_named_pose_model_gives_the_2d_joints(filmed, monkeypatch, tmp_path):
    class Shifted:
        def __init__(self, path):
            assert path == tmp_path

        def joints(self, bgr, roughly_px):
            return roughly_px + np.array([12.0, 0.0]), np.ones(17)

    monkeypatch.setattr(reconstruction, "RTMPose", Shifted)
    truth, frames = filmed
    plain, named = (
        add_players(replace(truth, strokes=()), frames[:10], TABLE_TENNIS, model).players[0]
        for model in (None, tmp_path)
    )
    moved_px = truth.cameras[0].project(named.joints_m[:6]) - truth.cameras[0].project(
        plain.joints_m[:6]
    )
    assert np.median(moved_px[..., 0]) == pytest.approx(12, abs=3)


@pytest.mark.parametrize(
    ("clip", "start_s", "ends"),
    [
        ("points/durban-main-027.mp4", 1.0, [-1, 1]),
        ("broadcast/westchester-doubles.mp4", 4.5, [-1, -1, 1, 1]),
    ],
)
def test_real_players_stand_at_their_ends_and_the_umpire_is_left_out(data, clip, start_s, ends):
    players = players_in(data / clip, start_s, start_s + 1.3)
    assert [player.end for player in players] == ends
    for player in players:
        assert np.nanmin(player.end * player.joints_m[:, HIPS, 1]) > 1.0
        lower_m = player.joints_m[:, ANKLES, 2].min(axis=1) + TABLE_TENNIS.court.height_m
        assert np.nanmedian(lower_m) == pytest.approx(PLANTED_ANKLE_M, abs=0.1)


@pytest.mark.parametrize(("clip", "start_s"), [("end-on-a-046", 4.4), ("end-on-a-247", 7.4)])
def test_a_small_player_behind_the_table_is_found_and_the_next_tables_are_left_out(
    data, clip, start_s
):
    """The far player is 25 px tall above the table, and the face detector misses them."""
    video = Video(data / "halls" / f"{clip}.mp4")
    frames = [frame.for_display() for frame in video.frames(start_s, start_s + 2.0)]
    camera = Camera(np.array([0.44, 2.1, -1.965]), np.array([-0.14, 0.63, 4.28]), 343, 640, 360)
    t_s = np.array([frame.t_s for frame in frames])
    no_ball = np.full((len(t_s), 3), np.nan)
    rally = Rally(t_s[0], t_s[-1], (), t_s, no_ball, no_ball, CameraTrack.fixed(t_s, camera))
    players = add_players(rally, frames, TABLE_TENNIS).players
    assert [player.end for player in players] == [-1, 1]
    for player in players:
        x_m, y_m, _ = np.nanmedian(player.joints_m[:, HIPS], axis=(0, 1))
        assert abs(x_m) < 1.2
        assert 1.4 < player.end * y_m < 3.4
