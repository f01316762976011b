import av
import numpy as np
import pytest

from tests.video.footage import BEEP_S, beep_s, late_s, write
from tt3d.video.buffer import FrameBuffer
from tt3d.video.clips import join_clips, write_clip
from tt3d.video.decoding import Video


@pytest.fixture
def video(tmp_path):
    return Video(write(tmp_path / "a.mp4", np.arange(100) / 25, sound=True))


def assert_shows(clip, start_s, end_s):
    with av.open(str(clip)) as file:
        shown = list(file.decode(video=0))
    np.testing.assert_allclose(
        [start_s + frame.time for frame in shown], np.arange(start_s, end_s + 0.01, 0.04), atol=1e-3
    )
    assert max(abs(late_s(f.to_ndarray(format="gray"), start_s + f.time)) for f in shown) < 0.008
    assert beep_s(clip) == pytest.approx(BEEP_S - start_s, abs=0.005)


@pytest.mark.parametrize(("start_s", "end_s"), [(0.2, 3.8), (0.48, 1.08), (0.52, 3.6)])
def test_frames_that_outlast_the_raw_ones_come_back(video, tmp_path, monkeypatch, start_s, end_s):
    monkeypatch.setattr("tt3d.video.buffer.RAW_FRAMES", 20)
    buffer = FrameBuffer(video)
    for frame in video.stream(0.0):
        buffer.add(frame, needed_from_s=0.2, is_play=True)
    buffer.write_clip(start_s, end_s, tmp_path / "clip.mp4")

    assert_shows(tmp_path / "clip.mp4", start_s, end_s)
    frames = list(buffer.frames(start_s, end_s))
    assert [frame.t_s for frame in frames] == [f.t_s for f in video.frames(start_s, end_s)]
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < 0.008
    buffer.release(4.0)
    assert list(buffer.frames(0.0, 4.0)) == []


@pytest.mark.parametrize("second_s", [0.6, 2.0])
def test_two_overlapping_clips_are_joined_on_one_clock(video, tmp_path, second_s):
    first, second, whole = (tmp_path / f"{name}.mp4" for name in ("first", "second", "whole"))
    write_clip(video, 0.2, 2.6, first)
    write_clip(video, second_s, 3.8, second)
    join_clips(first, second, second_s - 0.2, whole)

    assert_shows(whole, 0.2, 3.8)
