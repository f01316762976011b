import cv2
import numpy as np
import pytest

from tests.video.footage import converted, late_s, picture, tag_rotation, write
from tt3d.video.decoding import Video, read_ahead
from tt3d.video.stream import read_pictures
from tt3d.video.thinning import Thinning

PYRAMID = {"x264-params": "keyint=60:bframes=3:b-adapt=0"}
FAST_VIDEO = {
    "h264.mp4": ({"options": PYRAMID}, 0.4),
    "h264.ts": ({"options": PYRAMID}, 0.4),
    "hevc.mov": ({"codec": "libx265"}, 0.4),
    "no-b-frames.mkv": ({"options": {"x264-params": "bframes=0"}}, 0.0),
}


@pytest.mark.parametrize("name", FAST_VIDEO)
def test_half_of_sixty_frames_are_read_and_the_rest_stay_undecoded(tmp_path, monkeypatch, name):
    settings, undecoded_share = FAST_VIDEO[name]
    video, dropped, drops = Video(write(tmp_path / name, fps=60, **settings)), [], Thinning.drops
    monkeypatch.setattr(Thinning, "drops", lambda *a: dropped.append(drops(*a)) or dropped[-1])
    frames = list(video.stream(0.0))

    assert 55 <= len(frames) <= 64
    assert np.diff([frame.t_s for frame in frames]).max() < 0.051
    assert np.mean(dropped) >= undecoded_share
    every = {frame.t_s: frame for frame in video.frames()}
    assert all(np.array_equal(frame.gray, every[frame.t_s].gray) for frame in frames)
    assert video.warnings == []


@pytest.mark.parametrize(
    ("camera_fps", "file_fps", "time_scale", "kept_fps"),
    [(25, 25, 1, 25), (25, 60, 1, 25), (50, 60, 1, 25), (120, 120, 1, 60), (50, 50, 0.5, 50)],
)
def test_thinned_frames_keep_their_true_times(tmp_path, camera_fps, file_fps, time_scale, kept_fps):
    path = write(
        tmp_path / "a.mp4", *converted(camera_fps, file_fps, 4), fps=file_fps, options=PYRAMID
    )
    frames = [frame for frame in Video(path).stream(0.0, time_scale) if 2 < frame.t_s <= 3.5]

    assert len(frames) == pytest.approx(1.5 * kept_fps, rel=0.06)
    assert np.ptp([late_s(frame.gray, frame.t_s) for frame in frames]) < 0.012


@pytest.mark.parametrize("hold", [7, 12])
def test_a_copy_slowed_in_its_middle_gives_each_picture_once(tmp_path, hold):
    shown_s = np.repeat(np.arange(40) / 25, [1] * 15 + [hold] * 10 + [1] * 15)
    path = write(tmp_path / "a.mp4", np.arange(len(shown_s)) / 25, shown_s)

    seen_s = [-late_s(frame.gray, 0.8) + 0.8 for frame in Video(path).stream(0.0)]
    np.testing.assert_allclose(seen_s, np.arange(40) / 25, atol=0.008)


@pytest.mark.parametrize("turns_down", [0, 2], ids=["pulsing", "bands"])
def test_flicker_is_evened_out(tmp_path, turns_down):
    def draw(t_s):
        light = 1 + 0.12 * np.sin(2 * np.pi * (10 * t_s + np.linspace(0, turns_down, 180)))
        return cv2.convertScaleAbs(picture(t_s) * light[:, None, None])

    frames = list(Video(write(tmp_path / "a.mp4", draw=draw)).frames(1.0))
    rows = np.array([np.median(frame.gray, axis=1) for frame in frames])

    assert len(frames) == 25
    assert rows.std(axis=0).mean() < 1.5  # The file has 6.


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_a_mirroring_display_matrix_is_obeyed(tmp_path, degrees):
    def stored(t_s):
        return np.ascontiguousarray(np.rot90(picture(t_s)[:, ::-1], -degrees // 90))

    def mirror(stream):
        tag_rotation(stream, degrees, hflip=True)

    path = write(tmp_path / "a.mp4", np.arange(3) / 25, draw=stored, configure=mirror)
    assert np.abs(Video(path).frame_at(0).bgr - picture(0.0).astype(int)).mean() < 4


@pytest.mark.parametrize("suffix", [".ts", ".flv", ".webm"])
def test_no_frame_is_lost_without_a_warning(tmp_path, suffix):
    codec = "libvpx-vp9" if suffix == ".webm" else "libx264"
    path = write(
        tmp_path / f"a{suffix}", draw=lambda t_s: picture(t_s, (96, 54), 0.06), codec=codec
    )
    clean, lossy = path.read_bytes(), 0
    for at in np.linspace(0.35, 0.8, 8) * len(clean):
        path.write_bytes(clean[: int(at)] + bytes(200) + clean[int(at) + 200 :])
        video = Video(path)
        if len(list(read_pictures(path, None, lambda: None))) < 50:
            list(video.frames())
            lossy += 1
            assert video.warnings

    assert lossy >= 3


def test_reading_ahead_passes_on_errors_and_stops_with_its_reader():
    ended = []

    def numbers(count):
        try:
            yield from range(count)
            raise OSError("gone")
        finally:
            ended.append(count)

    with pytest.raises(OSError, match="gone"):
        list(read_ahead(numbers(5), 2))
    reader = read_ahead(numbers(10**9), 2)
    assert next(reader) == 0
    reader.close()
    assert ended == [5, 10**9]
