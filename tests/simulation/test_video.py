import av
import numpy as np
import pytest

from tt3d.domain.sport import TABLE_TENNIS
from tt3d.simulation.layers import Canvas, Layer
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_frames, render_match


@pytest.mark.parametrize("view", ["side", "oblique", "back"])
def test_the_ball_and_the_table_are_drawn_where_the_truth_has_them(view, monkeypatch):
    match = simulate_match(1, seed=1, view=view, size=(960, 540), plan=[(2, "in")])
    rally = match.rallies[0]
    row = np.argmin(np.abs(rally.frames_s - rally.strokes[0].landing.t_s)) + 1
    (frame,) = render_frames(match, rally.frames_s[[row]])
    monkeypatch.setattr("tt3d.simulation.video._streaks", lambda *_: [[]])
    (without,) = render_frames(match, rally.frames_s[[row]])
    camera = rally.cameras[row]

    true_px = camera.project(rally.ball_m[row])
    u, v = true_px.round().astype(int) - 12
    glow = np.maximum(frame.gray.astype(float) - without.gray - 15, 0)[v : v + 25, u : u + 25]
    middle_px = [u, v] + np.sum(np.indices(glow.shape) * glow, axis=(1, 2))[::-1] / glow.sum()
    assert middle_px == pytest.approx(true_px, abs=0.7)

    x_m = TABLE_TENNIS.court.width_m / 2
    top, line = camera.project(np.array([[x_m - 0.15, 0.8, 0], [x_m - 0.01, 0.8, 0]])).round()
    assert int(frame.gray[int(line[1]), int(line[0])]) > frame.gray[int(top[1]), int(top[0])] + 25


def test_a_nearer_layer_hides_a_farther_one_whatever_the_order():
    canvas = Canvas(np.zeros((4, 4, 3), np.uint8), np.full((4, 4), np.inf))
    canvas.add(Layer((-1, -1), np.full((3, 3, 4), [200, 0, 0, 255], np.uint8), 2.0))
    canvas.add(Layer((0, 0), np.full((9, 9, 4), [0, 200, 0, 255], np.uint8), 3.0))
    assert canvas.bgr[1, 1].tolist() == [200, 0, 0]
    assert canvas.bgr[2, 2].tolist() == [0, 200, 0]


def test_the_file_has_a_frame_at_each_true_time(tmp_path):
    match = simulate_match(1, seed=1, size=(320, 180), fps=30, pause_s=0.4, plan=[(1, "net")])
    render_match(match, tmp_path / "match.mp4")
    with av.open(str(tmp_path / "match.mp4")) as container:
        times_s = np.array([frame.time for frame in container.decode(video=0)])
    frames_s = match.rallies[0].frames_s
    assert np.abs(times_s[:, None] - frames_s).min(axis=0).max() < 1e-3
    assert times_s[-1] == pytest.approx(match.duration_s, abs=1 / 29)
