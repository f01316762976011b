import base64
from functools import partial

import av
import cv2
import numpy as np
import pytest

from tests.video.footage import BEEP_S, beep_s, converted, late_s, picture, write
from tests.video.test_decoding import turned
from tt3d.domain.errors import VideoError
from tt3d.video.clips import ClipWriter, write_clip
from tt3d.video.decoding import Video

STAMPS_S, SHOWN_S = converted(25, 30, 2.5)
REPEATS = {"stamps_s": STAMPS_S + 5, "shown_s": SHOWN_S, "fps": 30}
SOURCES = {
    "repeats.mp4": REPEATS,
    "repeats.ts": REPEATS,
    "turned.mov": turned(1),
    "odd.mkv": {"draw": partial(picture, size=(321, 181)), "pix_fmt": "yuv444p"},
    "full-range.mkv": {"codec": "mjpeg", "pix_fmt": "yuvj420p", "options": {"b": "4M"}},
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_clip_shows_each_frame_and_sound_on_the_results_clock(tmp_path, name):
    video = Video(write(tmp_path / name, sound=True, **SOURCES[name]))
    frames = list(video.frames(0.5, 1.8))
    start_s = frames[0].t_s
    write_clip(video, start_s, frames[-1].t_s, clip := tmp_path / "clip.mp4")

    with av.open(str(clip)) as file:
        assert [stream.codec_context.name for stream in file.streams] == ["h264", "aac"]
        shown = list(file.decode(video=0))
    assert shown[0].format.name == "yuv420p"
    assert clip.read_bytes().index(b"moov") < clip.read_bytes().index(b"mdat")
    np.testing.assert_allclose(
        [f.time for f in shown], [f.t_s - start_s for f in frames], atol=2e-5
    )
    for copy, frame in zip(shown, frames, strict=True):
        gray = copy.to_ndarray(format="gray")
        assert late_s(gray, frame.t_s) == pytest.approx(late_s(frame.gray, frame.t_s), abs=0.006)
    colours = shown[0].to_ndarray(format="bgr24")[:180, :320]
    assert np.abs(colours - frames[0].bgr[:180, :320].astype(int)).mean() < 3
    assert beep_s(clip) == pytest.approx(BEEP_S - start_s, abs=0.005)


def test_a_silent_source_and_a_shared_decode(tmp_path):
    video = Video(write(tmp_path / "a.mp4"))
    with ClipWriter(video, 0.4, 0.8, tmp_path / "clip.mp4") as writer:
        for frame in video.frames():
            writer.add(frame)

    with av.open(str(tmp_path / "clip.mp4")) as file:
        assert not file.streams.audio
        assert file.duration / av.time_base == pytest.approx(0.44)
        assert len(list(file.decode(video=0))) == 11


def test_a_failure_leaves_no_file(tmp_path):
    video = Video(write(tmp_path / "a.mp4", sound=True))
    with pytest.raises(KeyError), ClipWriter(video, 0, 1, tmp_path / "clip.mp4") as writer:
        writer.add(video.frame_at(0))
        raise KeyError
    with pytest.raises(VideoError, match="no frame"):
        write_clip(video, 8, 9, tmp_path / "clip.mp4")

    assert [path.name for path in tmp_path.iterdir()] == ["a.mp4"]


SEEK_AND_GRAB = """async (times) => {
  const video = document.querySelector("video"), canvas = document.createElement("canvas");
  if (video.readyState < 2) await new Promise((done) => (video.onloadeddata = done));
  [canvas.width, canvas.height] = [video.videoWidth, video.videoHeight];
  const pictures = [];
  for (const time of times) {
    const shown = new Promise((done) => video.requestVideoFrameCallback(done));
    video.currentTime = time;
    await shown;
    canvas.getContext("2d").drawImage(video, 0, 0);
    pictures.push(canvas.toDataURL().split(",")[1]);
  }
  return pictures;
}"""


def test_a_browser_shows_the_right_frame_in_the_right_colours(tmp_path, browser):
    video = Video(write(tmp_path / "a.mp4", sound=True, **REPEATS))
    frames = list(video.frames(0.5, 1.8))
    write_clip(video, frames[0].t_s, frames[-1].t_s, tmp_path / "clip.mp4")
    sought = [frames[27], frames[3], frames[-1]]
    source = base64.b64encode((tmp_path / "clip.mp4").read_bytes()).decode()

    with browser.new_page() as page:
        page.set_content(f'<video src="data:video/mp4;base64,{source}" preload="auto"></video>')
        pictures = page.evaluate(SEEK_AND_GRAB, [f.t_s - frames[0].t_s + 0.005 for f in sought])

    for frame, png in zip(sought, pictures, strict=True):
        shown = cv2.imdecode(np.frombuffer(base64.b64decode(png), np.uint8), cv2.IMREAD_COLOR)
        gray = cv2.cvtColor(shown, cv2.COLOR_BGR2GRAY)
        assert late_s(gray, frame.t_s) == pytest.approx(late_s(frame.gray, frame.t_s), abs=0.006)
        assert np.abs(shown - frame.bgr.astype(int)).mean() < 4
