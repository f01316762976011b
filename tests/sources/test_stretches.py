"""Only a stretch is fetched, and each of its pictures keeps the time that it has in the whole."""

import time

import numpy as np
import pytest
from yt_dlp.utils import LazyList

from tests.sources.test_download import playlist
from tests.video.footage import BEEP_S, beep_s, late_s, picture, write
from tt3d.domain.errors import LimitError, SourceError
from tt3d.sources import ranges, retries, stretch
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


def assert_is_the_stretch(fetched):
    frames = assert_true_times(Video(fetched.path))
    assert 7.9 < frames[0].t_s <= 9 and 11 <= frames[-1].t_s < 12.5
    assert list(fetched.path.parent.iterdir()) == [fetched.path]


@pytest.mark.parametrize("name", ["plain.mp4", "hls.m3u8"])
def test_nothing_is_asked_for_until_the_advert_would_be_over(
    site, get, extractor, monkeypatch, name
):
    class Clock:
        now = time.time() - 100

        def time(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(retries, "time", clock := Clock())
    due = clock.now + 6
    site.fault = lambda *_: 403 if clock.now < due else None
    extractor([{"url": f"{site.url}/{name}", "available_at": due}])
    assert_is_the_stretch(get("videos.test/watch", stretch=(9.0, 11.0)))
    assert clock.now == pytest.approx(due)


def test_a_refusal_is_not_taken_for_a_server_without_ranges(site, get, extractor):
    site.fault = lambda *_: 403
    extractor([{"url": f"{site.url}/plain.mp4"}], duration=WHOLE_S)
    with pytest.raises(SourceError, match="403"):
        get("videos.test/watch", stretch=(9.0, 11.0), limits=Limits(length_s=5))


@pytest.mark.parametrize("duration_s", [WHOLE_S, None])
def test_a_long_video_that_cannot_be_cut_gets_advice_that_helps(site, get, extractor, duration_s):
    site.has_ranges = False
    extractor([{"url": f"{site.url}/plain.mp4"}], duration=duration_s)
    with pytest.raises(LimitError, match="only the whole"):
        get("videos.test/watch", stretch=(9.0, 11.0), limits=Limits(length_s=5))


@pytest.mark.parametrize("name", ["plain.mp4", "hls.m3u8", "dash.mpd"])
def test_a_server_that_fails_now_and_then_gives_the_stretch(site, get, name):
    site.fault = lambda *_: 503 if len(site.requests) % 3 == 1 else None
    assert_is_the_stretch(get(f"{site.url}/{name}", stretch=(9.0, 11.0)))


def test_connections_that_break_off_give_the_stretch(site, get):
    site.hang_up_after = 3000
    assert_is_the_stretch(get(f"{site.url}/plain.mp4", stretch=(9.0, 11.0)))


def test_a_stretch_resumes_after_a_long_outage(site, get):
    site.fault = lambda *_: 503 if len(site.requests) > 5 else None
    with pytest.raises(SourceError, match="503"):
        get(f"{site.url}/plain.mp4", stretch=(9.0, 11.0))
    arrived, site.requests, site.fault = site.requests[2:5], [], lambda *_: None

    assert_is_the_stretch(get(f"{site.url}/plain.mp4", stretch=(9.0, 11.0)))
    assert all(asked for _, asked in arrived) and not set(arrived) & set(site.requests)


def test_a_stream_that_has_just_ended_is_cut_by_its_target_duration(site, get, extractor):
    """Its fragments come lazily, each with its own header. A larger copy lacks the beginning."""
    options = {"x264-params": "keyint=25:scenecut=0:bframes=0"}
    muxing = {"seg_duration": "1", "init_seg_name": "head", "media_seg_name": "body$Number$"}
    write(site.folder / "ended.mpd", np.arange(25 * WHOLE_S) / 25, options=options, muxing=muxing)
    for number in range(WHOLE_S):
        pieces = [(site.folder / name).read_bytes() for name in ("head", f"body{number + 1}")]
        (site.folder / f"sq{number}").write_bytes(b"".join(pieces))
    fragments = ({"url": f"{site.url}/sq{n}", "fragment_count": WHOLE_S} for n in range(WHOLE_S))
    whole = {"url": site.url, "protocol": "http_dash_segments", "height": 180, "ext": "mp4"}
    whole |= {"fragments": LazyList(fragments), "target_duration": 1.0, "is_live": False}
    last_hours = {"url": f"{site.url}/hls.m3u8", "height": 720, "preference": -11}
    extractor([last_hours, whole], live_status="post_live")

    assert_is_the_stretch(get("videos.test/watch", stretch=(9.0, 11.0), limits=Limits(length_s=5)))
    assert [name for name, _ in site.requests] == ["sq8", "sq9", "sq10", "sq11"]
