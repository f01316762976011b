from dataclasses import replace

import cv2
import numpy as np
import pytest

from tt3d.ball import search
from tt3d.ball.tracking import BallTracker
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.frame import CalibratedFrame, Frame
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack

EXPOSURE_S = 0.008
WHITE, ORANGE = (250, 250, 250), (30, 150, 255)


def side_camera(w=640, pan_rad=0.0):
    tilt = cv2.Rodrigues(np.array([1.4378, -1.4742, 1.0460]))[0]
    pan = cv2.Rodrigues(np.array([0.0, pan_rad, 0.0]))[0]
    return Camera(cv2.Rodrigues(pan @ tilt)[0].ravel(), pan @ [0, 0.1, 6], 1.2 * w, w, w * 9 // 16)


def ball_m(t_s):
    return np.array([0.2, -1.6 + 5 * t_s, 0.25 + 2 * t_s - 4.9 * t_s**2 / 1.4])


def film(t_s, cameras, colour, floor, flies_from_s=0.0, beside_m=(0, 0, 0)):
    """A simulated ball over a mottled floor that is fixed in the world."""
    still = side_camera(cameras.w)
    mottle = np.random.default_rng(0).integers(-18, 18, (18, 32, 1))
    hall = np.clip(mottle + floor, 0, 255).astype(np.uint8)
    hall = cv2.resize(hall, (still.w, still.h), interpolation=cv2.INTER_NEAREST)
    corners = TABLE_TENNIS.court.corners_m
    for row, now_s in enumerate(t_s):
        camera = cameras[row]
        warp = cv2.findHomography(still.project(corners), camera.project(corners))[0]
        picture = cv2.warpPerspective(hall, warp, (still.w, still.h), borderMode=cv2.BORDER_REFLECT)
        if 0 <= now_s - flies_from_s < 0.65:
            cover = np.zeros((still.h, still.w), np.float32)
            for offset_s in np.linspace(-0.5, 0.5, 7) * EXPOSURE_S:
                place = ball_m(now_s - flies_from_s + offset_s) + beside_m
                radius = 0.02 * camera.f / camera.to_camera(place)[2] - 0.5
                centre = np.rint(16 * camera.project(place)).astype(int).tolist()
                disc = np.zeros(cover.shape, np.uint8)
                cover += (
                    cv2.circle(disc, centre, round(16 * radius), 255, -1, cv2.LINE_AA, 4) / 1785
                )
            picture = (picture + cover[..., None] * (np.array(colour) - picture)).astype(np.uint8)
        yield CalibratedFrame(Frame.of(now_s, picture), camera, np.linalg.inv(warp))


def stretches_of(frames, time_scale=1.0):
    tracker = BallTracker(TABLE_TENNIS, time_scale)
    return [track for track in [*map(tracker.add, frames), tracker.finish()] if track]


def counted_looks(monkeypatch):
    """A list that gets the width of every window that a search looks at."""
    widths_px, detect = [], search.detect

    def counted(triple, candidates):
        widths_px.append(triple.now.bgr.shape[1])
        return detect(triple, candidates)

    monkeypatch.setattr(search, "detect", counted)
    return widths_px


def track_ball(frames, time_scale=1.0):
    tracks = stretches_of(frames, time_scale)
    names = ("t_s", "uv_px", "blur_px", "blur_rad")
    return BallTrack(
        *(np.concatenate([getattr(track, name) for track in tracks]) for name in names)
    )


@pytest.mark.parametrize(
    ("w", "fps", "pan_rad_s", "colour", "floor"),
    [
        (640, 25, 0.0, WHITE, (120, 70, 40)),
        (384, 25, 0.0, WHITE, (60, 50, 170)),
        (1280, 25, 0.0, WHITE, (120, 70, 40)),
        (640, 120, 0.0, WHITE, (120, 70, 40)),
        (640, 25, 0.0, ORANGE, (185, 185, 185)),
        (640, 25, 0.12, WHITE, (120, 70, 40)),
    ],
    ids=["plain", "small", "large", "120 fps", "orange on a bright floor", "panning"],
)
def test_the_ball_and_its_streak_are_found(w, fps, pan_rad_s, colour, floor):
    t_s = np.arange(round(0.6 * fps)) / fps
    cameras = CameraTrack.of(t_s, [side_camera(w, pan_rad_s * t) for t in t_s])
    track = track_ball(film(t_s, cameras, colour, floor))
    truth, later = (
        cameras.project(np.array([ball_m(t + ahead_s) for t in t_s]))
        for ahead_s in (0, EXPOSURE_S / 2)
    )
    ball_px = 0.04 * cameras.f[0] / 6
    du, dv = (later - truth).T
    assert track.seen.mean() > 0.85
    assert np.nanmedian(np.linalg.norm(track.uv_px - truth, axis=1)) < 0.2 * ball_px
    assert np.nanmedian(np.abs(track.blur_px - np.hypot(du, dv))) < 0.35 * ball_px
    assert np.nanmedian(np.abs(np.sin(track.blur_rad - np.arctan2(dv, du)))) < 0.25


def test_a_flight_after_dead_time_is_found_from_its_first_frames():
    t_s = np.arange(125) / 25
    cameras = CameraTrack.fixed(t_s, side_camera())
    track = track_ball(film(t_s, cameras, WHITE, (120, 70, 40), 2.5))
    assert track.t_s[track.seen][[0, -1]] == pytest.approx([2.52, 3.12], abs=0.05)


@pytest.mark.parametrize("frames", [1, 2, 20])
def test_an_empty_hall_gives_an_empty_track(frames):
    t_s = np.arange(frames) / 25
    cameras = CameraTrack.fixed(t_s, side_camera())
    track = track_ball(film(t_s, cameras, WHITE, (120, 70, 40), 9))
    assert len(track) == frames
    assert not track.seen.any()


def test_dead_time_and_play_come_as_separate_stretches():
    t_s = np.arange(250) / 25
    cameras = CameraTrack.fixed(t_s, side_camera(384))
    tracks = stretches_of(film(t_s, cameras, WHITE, (120, 70, 40), 3.0))
    assert [track.seen.any() for track in tracks] == [False, True, False]
    assert np.concatenate([track.t_s for track in tracks]).tolist() == t_s.tolist()
    assert tracks[1].t_s[0] == pytest.approx(1.5, abs=0.3)


def test_a_flight_filmed_at_240_fps_and_played_at_30_is_followed():
    t_s = np.arange(144) / 240
    frames = film(t_s, CameraTrack.fixed(t_s, side_camera(384)), WHITE, (120, 70, 40))
    slowed = (replace(seen, frame=Frame.of(8 * seen.frame.t_s, seen.frame.bgr)) for seen in frames)
    assert track_ball(slowed, time_scale=8).seen.mean() > 0.85


def test_a_flight_that_is_followed_in_close_looks_is_the_one_that_a_full_search_finds(monkeypatch):
    t_s = np.arange(17) / 25
    frames = list(film(t_s, CameraTrack.fixed(t_s, side_camera()), WHITE, (120, 70, 40)))
    thorough = BallTracker(TABLE_TENNIS, is_thorough=True)
    assert not any(map(thorough.add, frames))
    whole, widths_px = thorough.finish(), counted_looks(monkeypatch)
    assert track_ball(frames).uv_px == pytest.approx(whole.uv_px, abs=0.5, nan_ok=True)
    assert whole.seen.sum() >= 15
    assert sum(w > 3 * search.CLOSE_PX for w in widths_px) < len(t_s) / 2


def test_a_ball_that_flies_past_the_table_starts_no_search(monkeypatch):
    t_s = np.arange(20) / 25
    cameras, widths_px = CameraTrack.fixed(t_s, side_camera()), counted_looks(monkeypatch)
    frames = film(t_s, cameras, WHITE, (120, 70, 40), beside_m=(0, 0, 0.75))
    assert not track_ball(frames).seen.any()
    assert widths_px == []
