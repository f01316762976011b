"""Simulated drills, from the detections of all their balls to a rally for each."""

import numpy as np
import pytest

from benchmarks.simulation.practice import simulate_practice
from tests.trajectory.test_rallies import outline
from tt3d.ball.detector import Detections
from tt3d.ball.linking import link_all
from tt3d.ball.window import BALL_PX, ball_diameter_px
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.simulation.ball import follow_ball
from tt3d.simulation.hall import place_camera
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.trajectory.rallies.several_balls import one_ball_tracks

FPS = 25.0


def detect_and_link(truths, missed_share=0.1, hides_tosses=False):
    camera, random = truths[0].cameras[0], np.random.default_rng(0)
    t_s = np.arange(round(max(truth.end_s for truth in truths) * FPS) + 1) / FPS
    uv_px = np.full((len(t_s), len(truths), 2), np.nan)
    for ball, truth in enumerate(truths):
        ball_m = follow_ball(truth.strokes, truth.frames_s, TABLE_TENNIS)[0]
        if hides_tosses or not truth.strokes[0].is_serve:
            ball_m[truth.frames_s < truth.strokes[0].hit_s] = np.nan
        uv_px[np.rint(truth.frames_s * FPS).astype(int), ball] = camera.project(ball_m)
    uv_px += random.normal(0, 0.8, uv_px.shape)
    is_seen = np.all((uv_px > 0) & (uv_px < [camera.w, camera.h]), axis=2)
    is_seen &= random.random(is_seen.shape) > missed_share
    scale = BALL_PX / ball_diameter_px(camera, TABLE_TENNIS)
    detections = [
        Detections(scale * px[seen], 0 * px[seen], random.uniform(1, 4, seen.sum()))
        for px, seen in zip(uv_px, is_seen, strict=True)
    ]
    unknown, paths = np.full(len(t_s), np.nan), []
    for chosen in link_all(t_s, detections):
        rows = zip(detections, chosen, strict=True)
        places_px = [one.xy_px[row] / scale if row >= 0 else unknown[:2] for one, row in rows]
        paths.append((t_s, np.array(places_px), unknown, unknown))
    track = BallTrack(*paths[0], tuple(BallTrack(*path) for path in paths[1:]))
    return track, CameraTrack.fixed(t_s, camera)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drill", "view"), [("multiball", "oblique"), ("machine", "side"), ("serves", "back")]
)
def test_each_ball_of_a_drill_is_a_rally(drill, view):
    truths = simulate_practice(
        drill, 4, 1, view=view, fps=FPS, miss_share=0.0 if drill == "serves" else 0.3
    ).rallies
    found = find_rallies(*detect_and_link(truths, hides_tosses=True), TABLE_TENNIS)
    assert list(map(outline, found)) == list(map(outline, truths))
    for ours, truth in zip(found, truths, strict=True):
        assert ours.strokes[-1].speed_m_s == pytest.approx(truth.strokes[-1].speed_m_s, rel=0.15)


def test_a_return_stays_with_its_feed_though_another_ball_was_just_lost():
    t_s, unknown = np.arange(30) / 25, np.full(30, np.nan)
    hit_s = 0.63
    velocities_px_s = np.where(t_s[:, None] < hit_s, [-380, 0], [1000, -600])
    ours_px = [450, 390] + (t_s[:, None] - hit_s) * velocities_px_s
    ours_px[15:17] = np.nan
    lying_px = np.where(t_s[:, None] < 0.47, [616.0, 343.0], np.nan)
    track = BallTrack(t_s, ours_px, unknown, unknown, (BallTrack(t_s, lying_px, unknown, unknown),))
    cameras = CameraTrack.fixed(t_s, place_camera(TABLE_TENNIS.court, "oblique", (1280, 720)))
    assert one_ball_tracks(track, cameras)[0].uv_px == pytest.approx(ours_px, nan_ok=True)
