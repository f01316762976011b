import av
import numpy as np
import pytest

from tests.video.footage import BEEP_S, beep_s, late_s, picture, tag_rotation, write
from tt3d.domain.errors import InputError, VideoError
from tt3d.sources.joining import join
from tt3d.sources.source import join_sources, parse_source, parse_url, recording_order
from tt3d.video.decoding import Video
from tt3d.video.sound import SAMPLE_RATE, read_sound


def part(path, first, count, fps=60, **options):
    stamps_s = np.arange(count) / fps
    return write(path, stamps_s, stamps_s + first / fps, fps=fps, **options), path.name


def joined(parts, tmp_path):
    join(parts, tmp_path / "joined", lambda _: None)
    return Video(tmp_path / "joined")


def assert_whole(video, count, fps=60):
    frames = list(video.frames())
    np.testing.assert_allclose([frame.t_s for frame in frames], np.arange(count) / fps, atol=2e-3)
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < 0.5 / fps
    assert video.warnings == []


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("mp4", {"sound": True}),
        ("mov", {"codec": "libx265"}),
        ("mkv", {"sound": True}),
        ("ts", {"sound": True}),
        ("webm", {"codec": "libvpx-vp9"}),
        ("avi", {"codec": "mpeg4"}),
    ],
)
def test_no_frame_is_lost_or_late_at_a_joint(tmp_path, ending, options):
    cuts = [(0, 47), (47, 31), (78, 42)]
    parts = [part(tmp_path / f"{first}.{ending}", first, n, **options) for first, n in cuts]
    assert_whole(joined(parts, tmp_path), 120)


def test_parts_that_were_encoded_differently(tmp_path):
    other = {"profile": "baseline", "x264-params": "keyint=9"}
    parts = [part(tmp_path / "a.mp4", 0, 40), part(tmp_path / "b.mp4", 40, 40, options=other)]
    assert_whole(joined([*parts, part(tmp_path / "c.mp4", 80, 40)], tmp_path), 120)


def test_a_part_that_was_cut_between_keyframes_without_re_encoding(tmp_path):
    """It holds the 7 frames since the keyframe, and an edit list hides them."""
    stamps_s = np.arange(-7, 53) / 60
    second = write(tmp_path / "b.mp4", stamps_s, stamps_s + 47 / 60)
    assert_whole(joined([part(tmp_path / "a.mp4", 0, 47), (second, "b.mp4")], tmp_path), 100)


def test_a_later_parts_sound_stays_with_its_picture(tmp_path):
    parts = [
        part(tmp_path / "a.mp4", 0, 47, sound=True),
        part(tmp_path / "b.mp4", 47, 90, sound=True),
    ]
    video = joined(parts, tmp_path)
    assert beep_s(video.path) - video.origin_s == pytest.approx(47 / 60 + BEEP_S, abs=0.017)


@pytest.mark.skipif(
    not hasattr(av.VideoStream, "set_display_rotation"), reason="needs a newer PyAV"
)
def test_a_phones_rotation_is_kept(tmp_path):
    turned = {"configure": lambda stream: tag_rotation(stream, 90)}
    video = joined([part(tmp_path / f"{n}.mp4", n, 9, **turned) for n in (0, 9)], tmp_path)
    assert (video.width, video.height) == (180, 320)


def test_what_is_no_part_of_the_recording_is_named(tmp_path):
    first = part(tmp_path / "a.mp4", 0, 9)
    other = part(tmp_path / "b.mp4", 9, 9, draw=lambda t_s: picture(t_s, (256, 144)))
    (tmp_path / "c.mp4").write_text("words")
    with pytest.raises(InputError, match=r"b\.mp4 is not a part"):
        joined([first, other], tmp_path)
    with pytest.raises(VideoError, match=r"c\.mp4: .*not a video"):
        joined([first, (tmp_path / "c.mp4", "c.mp4")], tmp_path)
    with pytest.raises(InputError, match="Only files"):
        join_sources([parse_source(str(first[0])), parse_url("a.test/b.mp4")])


def beeps_s(video):
    """When each beep starts in the sound that clips and films get."""
    sound = read_sound(video.path, video.origin_s, video.duration_s)
    loud = np.flatnonzero(np.abs(sound) > 0.2)
    return list(loud[np.diff(loud, prepend=-SAMPLE_RATE) > SAMPLE_RATE / 10] / SAMPLE_RATE)


PCM = {"codec": "pcm_s16be", "rate": 48_000, "layout": "2 channels"}
SILENT_FIRST = [{"is_silent": True, "is_default": False}, {"is_default": True}]


@pytest.mark.parametrize(
    ("ending", "first", "second"),
    [
        ("mov", [PCM], [PCM]),
        ("mkv", [PCM], [PCM | {"layout": "4 channels"}]),
        ("mp4", [{"rate": 48_000}], [{"rate": 44_100}]),
        ("ts", [{"rate": 48_000}], [{"rate": 44_100, "layout": "stereo"}]),
        ("m2ts", *[[{"codec": "pcm_bluray", "rate": 48_000, "layout": "stereo"}]] * 2),
        ("mp4", [{"codec": "ac3", "rate": 48_000}], [{}]),
        ("mp4", SILENT_FIRST, SILENT_FIRST),
        ("mkv", [], SILENT_FIRST),
    ],
)
def test_every_parts_sound_is_kept(tmp_path, ending, first, second):
    parts = [
        part(tmp_path / f"a.{ending}", 0, 30, fps=25, sound=first),
        part(tmp_path / f"b.{ending}", 30, 30, fps=25, sound=second),
    ]
    assert beeps_s(Video(parts[1][0])) == pytest.approx([BEEP_S], abs=0.03)
    expected_s = [BEEP_S] * bool(first) + [1.2 + BEEP_S]
    assert beeps_s(joined(parts, tmp_path)) == pytest.approx(expected_s, abs=0.03)


def in_order(names):
    return [names[n] for n in recording_order(names)]


@pytest.mark.parametrize(
    "names",
    [
        ["part 2.mp4", "Part 9.mp4", "part 10.mp4"],
        ["GOPR0042.MP4", "GP010042.MP4", "GP020042.MP4", "GOPR0043.MP4", "GP010043.MP4"],
        ["GX010001.MP4", "GX020001.MP4", "GX010002.MP4", "GX020002.MP4"],
        ["card/gh010099.mp4", "card/gh020099.mp4", "card/gx010100.mp4"],
        ["final.mov", "final (1).mov", "final (2).mov"],
        ["IMG_0999.MOV", "IMG_1000.MOV"],
    ],
)
def test_a_listing_is_put_in_the_order_of_filming(names):
    assert in_order(sorted(names)) == in_order(sorted(names, key=str.lower)) == names
    assert in_order(names) == names


@pytest.mark.parametrize(
    "names",
    [
        ["warm-up.mp4", "first game.mp4", "decider.mp4"],
        ["IMG_9999.MOV", "IMG_0001.MOV"],
        ["GX010002.MP4", "GX010001.MP4", "GX020001.MP4"],
    ],
)
def test_an_order_given_by_hand_is_kept(names):
    assert in_order(names) == names
