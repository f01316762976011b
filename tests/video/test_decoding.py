from contextlib import suppress
from fractions import Fraction
from functools import partial

import av
import cv2
import numpy as np
import pytest

from tests.video.footage import SIZE, converted, late_s, picture, tag_rotation, write
from tt3d.domain.camera import PictureCorrection
from tt3d.domain.errors import SourceError, VideoError
from tt3d.video.decoding import Video

CLEAN_S = np.arange(50) / 25


def tagged(**fields):
    return lambda stream: [setattr(stream.codec_context, *field) for field in fields.items()]


def turned(quarters):
    return {
        "draw": lambda t_s: np.ascontiguousarray(np.rot90(picture(t_s), -quarters)),
        "configure": lambda stream: tag_rotation(stream, 90 * quarters),
    }


def combed(t_s):
    image = picture(t_s)
    image[::2] = picture(t_s + 0.02)[::2]
    return image


HEVC_10 = {"codec": "libx265", "pix_fmt": "yuv420p10le"}
VARIANTS = {
    "clean.mp4": {},
    "sound.mov": {"sound": True},
    "a.mkv": {},
    "a.flv": {},
    "open-gop.ts": {"options": {"x264-params": "keyint=12:open-gop=1:bframes=3:b-adapt=0"}},
    "a.ts": {"sound": True},
    "h264.avi": {},
    "mpeg4.avi": {"codec": "mpeg4"},
    "mpeg2.mpg": {"codec": "mpeg2video"},
    "hevc.mp4": {"codec": "libx265"},
    "vp9.webm": {"codec": "libvpx-vp9"},
    "no-length.webm": {"codec": "libvpx-vp9", "muxing": {"live": "1"}},
    "av1.mkv": {"codec": "libsvtav1"},
    "late.mp4": {"stamps_s": CLEAN_S + 7.3},
    "late.mkv": {"stamps_s": CLEAN_S + 7.3},
    "late.ts": {"stamps_s": CLEAN_S + 3600},
    "left.mp4": turned(1),
    "upside-down.mp4": turned(2),
    "right.mov": turned(3),
    "interlaced.ts": {"draw": combed, "options": {"x264-params": "bff=1:keyint=20"}},
    "narrow-pixels.mp4": {
        "draw": lambda t_s: cv2.resize(picture(t_s), (240, 180), interpolation=cv2.INTER_AREA),
        "configure": tagged(sample_aspect_ratio=Fraction(4, 3)),
    },
    "full-range.avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p", "options": {"b": "4M"}},
    "ten-bits.mov": HEVC_10,
    "Finale #2 100%d: 決勝 é.MP4": {},
}  # fmt: skip


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_gives_the_clean_frames_from_any_start(tmp_path, name):
    path = write(tmp_path / name, **VARIANTS[name])
    video = Video(path)
    frames = list(video.frames())

    assert (video.width, video.height) == SIZE
    assert video.duration_s == pytest.approx(2.0, abs=0.045)
    np.testing.assert_allclose([frame.t_s for frame in frames], CLEAN_S, atol=1e-3)
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < 0.006
    assert np.abs(frames[30].bgr - picture(1.2).astype(int)).mean() < 4
    assert (
        np.abs(frames[30].gray - cv2.cvtColor(picture(1.2), cv2.COLOR_BGR2GRAY).astype(int)).mean()
        < 3
    )
    for reader in (video, Video(path)):
        later = list(reader.frames(frames[33].t_s, frames[45].t_s))
        assert [frame.t_s for frame in later] == [frame.t_s for frame in frames[33:46]]
        np.testing.assert_array_equal(later[0].gray, frames[33].gray)
        assert reader.warnings == []


@pytest.mark.parametrize(
    ("size", "working"), [((321, 181), (321, 181)), ((3840, 2160), (1280, 720))]
)
def test_any_size_is_read_at_no_more_than_the_working_size(tmp_path, size, working):
    draw = partial(picture, size=size)
    options = {"preset": "ultrafast"}
    video = Video(
        write(tmp_path / "a.mp4", CLEAN_S[:3], draw=draw, pix_fmt="yuv444p", options=options)
    )
    frame = video.frame_at(0.05)

    assert (video.display_width, video.display_height) == size
    assert frame.bgr.shape[1::-1] == frame.gray.shape[::-1] == working
    assert frame.t_s == 0.04
    assert abs(late_s(frame.gray, frame.t_s)) < 0.004


def test_variable_rate_keeps_its_own_stamps(tmp_path):
    stamps_s = np.r_[0, np.cumsum(np.random.default_rng(1).choice([1, 1, 2, 2, 3], 70))] / 60
    frames = list(Video(write(tmp_path / "a.mp4", stamps_s, fps=60)).frames())

    np.testing.assert_allclose([frame.t_s for frame in frames], stamps_s, atol=1e-4)


@pytest.mark.parametrize(
    ("camera_fps", "file_fps", "suffix"),
    [
        (25, 30, ".mp4"),
        (25, 30, ".mkv"),
        (25, 30, ".ts"),
        (25, 60, ".mp4"),
        (50, 60, ".mp4"),
        (25, Fraction(30000, 1001), ".mp4"),
    ],
)
def test_repeats_are_dropped_and_times_do_not_depend_on_the_start(
    tmp_path, camera_fps, file_fps, suffix
):
    path = write(
        tmp_path / f"a{suffix}",
        *converted(camera_fps, file_fps, 5, 0.5),
        fps=file_fps,
        options={"crf": "30"},
    )
    video = Video(path)
    t_s, lates_s = np.array([(f.t_s, late_s(f.gray, f.t_s)) for f in video.frames()]).T

    assert len(t_s) == pytest.approx(5 * camera_fps, abs=1)
    np.testing.assert_allclose(np.diff(t_s), 1 / camera_fps, atol=1e-3)
    assert np.ptp(lates_s) < 0.012
    assert video.fps == pytest.approx(camera_fps, abs=0.1)
    resumed = Video(path)
    for start_s, end_s in [(3.3, 3.6), (3.4, 9), (0.9, 3.5)]:
        expected = t_s[(t_s >= start_s) & (t_s <= end_s)].tolist()
        assert [frame.t_s for frame in resumed.frames(start_s, end_s)] == expected


@pytest.mark.parametrize("camera_fps", [25, 30])
def test_a_tiny_ball_alone_tells_a_new_frame_from_a_repeat(tmp_path, camera_fps):
    draw = partial(picture, size=(1280, 720), radius=0.004)
    path = write(tmp_path / "a.mp4", *converted(camera_fps, 30, 1.2), fps=30, draw=draw)

    steps_s = np.diff([frame.t_s for frame in Video(path).frames()])
    np.testing.assert_allclose(steps_s, 1 / camera_fps, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "steps_ms"),
    [
        ("points/amman-101.mp4", {40}),
        ("points/otocec-005.mp4", {20, 40}),
        ("points/durban-main-039.mp4", {40}),
        ("club/phone-low-side-a.mp4", {17}),
    ],
)
def test_real_clips_get_their_cameras_steps(data, name, steps_ms):
    t_s = [frame.t_s for frame in Video(data / name).frames()]

    assert set(np.round(1000 * np.diff(t_s))) == steps_ms


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".webp", ".bmp"])
def test_a_still_is_one_frame(tmp_path, suffix):
    image = picture(0.0, (321, 181))
    cv2.imwrite(str(path := tmp_path / f"a{suffix}"), image)
    video = Video(path)

    assert [frame.t_s for frame in video.frames()] == [0.0]
    assert np.abs(video.frame_at(9).bgr - image.astype(int)).mean() < 2
    assert video.warnings == []


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts"])
def test_a_cut_off_file_gives_its_start_and_a_warning(tmp_path, suffix):
    muxing = {"movflags": "+faststart"} if suffix == ".mp4" else {}
    path = write(tmp_path / f"a{suffix}", np.arange(150) / 25, muxing=muxing)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    video = Video(path)
    frames = list(video.frames())

    assert 40 < len(frames) < 90
    assert video.duration_s == pytest.approx(frames[-1].t_s, abs=0.25)
    assert video.frame_at(5.9).t_s == frames[-1].t_s
    assert video.warnings


@pytest.mark.parametrize("name", ["a.mp4", "fragments.mp4", "a.mkv", "a.avi", "a.flv", "a.ts"])
def test_a_file_that_lacks_only_its_last_frame_gets_a_warning(tmp_path, name):
    flags = {"a.mp4": "+faststart", "fragments.mp4": "frag_keyframe+empty_moov"}
    muxing = {"movflags": flags[name]} if name in flags else {}
    path = write(tmp_path / name, CLEAN_S[:30], muxing=muxing, sound=name != "a.avi")
    with av.open(str(path)) as file:
        last_at = max(packet.pos or 0 for packet in file.demux(video=0))
    whole = path.read_bytes()
    if name in flags:
        path.write_bytes(whole + b"A phone's own trailer")
    assert Video(path).warnings == []
    path.write_bytes(whole[: last_at + 3])
    assert ["cut off" in warning for warning in Video(path).warnings] == [True]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_decoding_goes_on_after_damage(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}", np.arange(150) / 25, muxing={"cluster_time_limit": "500"})
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 2000] = np.random.default_rng(0).bytes(2000)
    path.write_bytes(content)
    video = Video(path)
    frames = list(video.frames())

    assert len(frames) > 110
    assert frames[-1].t_s == pytest.approx(5.96)
    assert abs(late_s(frames[-1].gray, 5.96)) < 0.006
    assert "damaged" in video.warnings[0]


@pytest.mark.parametrize("suffix", [".mkv", ".ts", ".avi"])
def test_random_damage_gives_rising_times_or_a_plain_refusal(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}", sound=suffix != ".avi")
    clean, rng, read = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for reach in [3000, len(clean)] * 5:
        damaged = clean.copy()
        damaged[rng.integers(0, reach, 100)] = rng.integers(0, 256, 100)
        damaged.tofile(path)
        with suppress(VideoError):
            assert (np.diff([frame.t_s for frame in Video(path).frames()]) > 0).all()
            read += 1

    assert read >= 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Dear coach, " * 500, "not a video"),
        (np.random.default_rng(0).bytes(50_000), "not a video"),
        (b"\0\0\0\x20ftypisom" + bytes(100), "cut off or damaged"),
    ],
    ids=["empty", "text", "noise", "no index"],
)
def test_other_files_are_refused_by_cause(tmp_path, content, cause):
    (path := tmp_path / "a.mp4").write_bytes(content)
    with pytest.raises(VideoError, match=cause):
        Video(path)


def test_a_missing_file_and_sound_alone_are_refused(tmp_path):
    with av.open(str(tmp_path / "a.m4a"), "w") as file:
        stream = file.add_stream("aac", 8000, layout="mono")
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000), "float32"), "fltp", "mono")
        silence.sample_rate = 8000
        file.mux([*stream.encode(silence), *stream.encode(None)])

    with pytest.raises(VideoError, match="no picture"):
        Video(tmp_path / "a.m4a")
    with pytest.raises(SourceError, match="no file"):
        Video(tmp_path / "b.mp4")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nother.ts\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "ffconcat version 1.0\nfile other.ts\n"),
    ],
    ids=["hls", "concat"],
)
def test_a_file_cannot_make_the_decoder_open_another(tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "other.ts")
    (path := tmp_path / name).write_text(text)
    with av.open(str(path)) as unguarded:
        assert next(unguarded.decode(video=0)).width == SIZE[0]

    with pytest.raises(VideoError, match="not a video"):
        Video(path)


@pytest.mark.parametrize("tag_turns", [0, 1])
@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_correction_turns_what_the_tag_left_on_its_side(tmp_path, tag_turns, turns):
    def draw(t_s):
        return np.ascontiguousarray(np.rot90(picture(t_s), turns - tag_turns))

    path = write(tmp_path / "a.mp4", CLEAN_S[:2], **turned(tag_turns) | {"draw": draw})
    video = Video(path, correction=PictureCorrection(turns))
    assert (video.display_width, video.display_height) == SIZE
    assert np.abs(video.frame_at(0).bgr - picture(0.0).astype(int)).mean() < 4


def test_a_correction_widens_the_picture_after_turning_it(tmp_path):
    def draw(t_s):
        return np.ascontiguousarray(np.rot90(cv2.resize(picture(t_s), (426, 180))))

    video = Video(
        write(tmp_path / "a.mp4", CLEAN_S[:2], draw=draw), None, PictureCorrection(1, 0.75)
    )
    assert (video.width, video.height) == SIZE
    assert np.abs(video.frame_at(0).bgr - picture(0.0).astype(int)).mean() < 4


@pytest.mark.parametrize("name", ["a.mp4", "a.ts"])
@pytest.mark.parametrize(("keyint", "start_s"), [(5, 0.0), (5, 0.7), (250, 0.0), (250, 0.7)])
def test_samples_are_spread_over_the_stretch_and_show_their_times(tmp_path, name, keyint, start_s):
    options = {"x264-params": f"keyint={keyint}:bframes=2"}
    frames = Video(write(tmp_path / name, options=options)).samples(4, start_s, 2.0)
    quarters = [(frame.t_s - start_s) / (2.0 - start_s) * 4 for frame in frames]
    assert quarters == pytest.approx([0.5, 1.5, 2.5, 3.5], abs=0.7)
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < 0.006


def test_a_still_image_gives_one_sample(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), picture(0.0))
    assert [frame.t_s for frame in Video(tmp_path / "a.png").samples(9)] == [0.0]
