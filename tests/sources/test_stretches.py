"""Only a stretch is fetched, and each of its pictures keeps the time that it has in the whole."""

import numpy as np
import pytest

from tests.sources.test_download import playlist
from tests.video.footage import BEEP_S, beep_s, late_s, picture, write
from tt3d.domain.errors import LimitError
from tt3d.sources import ranges, stretch
from tt3d.sources.limits import Limits
from tt3d.sources.streams import read_segments, write_playlists
from tt3d.video.decoding import Video

WHOLE_S = 16
HLS = {"hls_time": "0.5", "hls_list_size": "0"}
FMP4 = HLS | {"hls_segment_type": "fmp4"}


@pytest.fixture(autouse=True)
def small(monkeypatch):
    """Margins and requests to suit a video of some seconds."""
    monkeypatch.setattr(stretch, "LEAD_IN_S", 0.1)
    monkeypatch.setattr(stretch, "LEAD_OUT_S", 0.1)
    monkeypatch.setattr(ranges, "_FIRST_BLOCK_BYTES", 2048)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, muxing in {
        "plain.mp4": {},
        "indexed.mp4": {"movflags": "frag_keyframe+empty_moov+dash+global_sidx"},
        "plain.mkv": {},
        "hls.m3u8": HLS,
        "one-file.m3u8": FMP4 | {"hls_flags": "single_file"},
        "dash.mpd": {"seg_duration": "0.5", "hls_playlist": "1"},
    }.items():
        write(folder / name, np.arange(25 * WHOLE_S) / 25, sound=True, muxing=muxing)
    return folder


def assert_true_times(video, slack_s=0.006):
    frames = list(video.frames())
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < slack_s
    return frames


@pytest.mark.parametrize(
    "name",
    [
        "plain.mp4",
        "indexed.mp4",
        "plain.mkv",
        "hls.m3u8",
        "one-file.m3u8",
        "dash.mpd",
        "master.m3u8",
    ],
)
def test_a_stretch_keeps_the_sources_clock(site, get, name):
    fetched = get(f"{site.url}/{name}", stretch=(9.0, 11.0), limits=Limits(length_s=5))
    video = Video(fetched.path)
    frames = assert_true_times(video)

    assert 7.9 < frames[0].t_s <= 9 and 11 <= frames[-1].t_s < 12.5
    assert (video.warnings, fetched.whole_s) == ([], pytest.approx(WHOLE_S, abs=0.2))
    assert list(fetched.path.parent.iterdir()) == [fetched.path]
    assert site.range_bytes < 0.6 * (site.folder / "plain.mp4").stat().st_size
    assert len(site.requests) < 20


@pytest.mark.parametrize("name", ["plain.mp4", "hls.m3u8", "dash.mpd"])
def test_the_sound_of_a_stretch_stays_with_its_picture(site, get, name):
    path = get(f"{site.url}/{name}", stretch=(0.95, 3.0)).path
    video = Video(path)

    assert video.start_s > 0.5
    assert beep_s(path) - video.origin_s == pytest.approx(BEEP_S, abs=0.03)


@pytest.mark.parametrize(("start_s", "end_s", "has_ranges"), [(1, None, True), (9, 11, False)])
def test_the_whole_is_fetched_for_most_of_it_or_without_ranges(
    site, get, start_s, end_s, has_ranges
):
    site.has_ranges = has_ranges
    fetched = get(f"{site.url}/plain.mp4", stretch=(start_s, end_s))

    assert fetched.whole_s is None
    assert fetched.path.read_bytes() == (site.folder / "plain.mp4").read_bytes()


@pytest.mark.parametrize("limits", [Limits(length_s=1), Limits(size_bytes=9000)])
def test_the_limits_hold_for_a_stretch(site, get, tmp_path, limits):
    with pytest.raises(LimitError):
        get(f"{site.url}/plain.mp4", stretch=(9.0, 12.0), limits=limits)
    assert not list((tmp_path / "download").iterdir())


def test_a_stream_that_changes_its_header_is_joined(site, get):
    lines = []
    for name, size in (("wide", (320, 180)), ("small", (256, 144)), ("back", (320, 180))):
        muxing = FMP4 | {"hls_fmp4_init_filename": f"{name}.mp4"}
        path = site.folder / f"{name}.m3u8"
        write(path, draw=lambda t_s, size=size: picture(t_s, size, 0.03), muxing=muxing)
        segments = [segment.uri for segment in read_segments(path.read_text())]
        lines += ["#EXT-X-DISCONTINUITY", f'#EXT-X-MAP:URI="{name}.mp4"', *segments]
    (site.folder / "maps.m3u8").write_text(playlist(*lines))
    video = Video(get(f"{site.url}/maps.m3u8").path)

    assert (len(assert_true_times(video, 0.02)), video.warnings) == (150, [])
    assert abs(late_s(video.frame_at(3.0).gray, 3.0)) < 0.02


def test_a_piece_of_a_playlist_keeps_its_key_its_numbers_and_its_ranges():
    key = '#EXT-X-KEY:METHOD=AES-128,URI="key"'
    ranged = [line for size in (10, 20, 30) for line in (f"#EXT-X-BYTERANGE:{size}", "all.ts")]
    [text] = write_playlists(read_segments(playlist("#EXT-X-MEDIA-SEQUENCE:7", key, *ranged))[2:])
    [last] = read_segments(text)

    assert (last.key, last.number, last.byte_range) == (key, 9, "30@30")
