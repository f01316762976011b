"""Through the real yt-dlp, against servers of our own on loopback."""

import shutil
import socket
import sys
from contextlib import ExitStack
from contextvars import Context

import numpy as np
import pytest
from yt_dlp.networking import Request
from yt_dlp.networking.exceptions import RequestError
from yt_dlp.networking.impersonate import ImpersonateTarget
from yt_dlp.utils import DownloadError

from tests.sources.site import INSIDE, OUTSIDE, serve
from tests.video.footage import BEEP_S, beep_s, late_s, write
from tt3d.domain.errors import LimitError, SourceError
from tt3d.sources import download, guard
from tt3d.sources.download_errors import explain
from tt3d.sources.limits import Limits
from tt3d.video.decoding import Video

pytestmark = pytest.mark.slow


def playlist(*lines, end="#EXT-X-ENDLIST"):
    segments = [line if line.startswith("#") else f"#EXTINF:2,\n{line}" for line in lines]
    return "\n".join(["#EXTM3U", "#EXT-X-TARGETDURATION:2", *segments, end, ""])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write(folder / "the final.mp4", sound=True)
    shutil.copy(folder / "the final.mp4", folder / "a.mp4")
    shutil.copy(folder / "a.mp4", folder / "no-extension")
    write(folder / "a.ts", sound=True)
    write(folder / "hls.m3u8", sound=True, muxing={"hls_time": "0.5", "hls_list_size": "0"})
    write(folder / "dash.mpd", sound=True, muxing={"seg_duration": "0.5", "hls_playlist": "1"})
    texts = {
        "page.html": '<html><title>Cup &amp; final</title><video src="a.mp4"></video></html>',
        "two.html": '<html><video src="a.mp4"></video><video src="a.ts"></video></html>',
        "empty.html": "<html><title>Nothing</title></html>",
        "text.mp4": "Dear coach, " * 100,
        "spliced.m3u8": playlist("a.ts", "#EXT-X-DISCONTINUITY", "a.ts"),
        "live.m3u8": playlist("a.ts", end=""),
        "holed.m3u8": playlist("a.ts", "missing.ts"),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("the final.mp4?t=1", "the final"),
        ("no-extension", "no-extension"),
        ("moved", "a"),
        ("page.html", "Cup & final"),
        ("hls.m3u8", "hls"),
        ("dash.mpd", "dash"),
        ("master.m3u8", "master"),
    ],
)
def test_every_kind_of_link_gives_the_video_with_its_sound(site, get, name, title):
    site.redirects["moved"] = "/a.mp4"
    shares = []
    fetched = get(f" {site.url.removeprefix('http://')}/{name}\n", progress=shares.append)
    video = Video(fetched.path)
    frames = list(video.frames())

    assert fetched.title.startswith(title)
    np.testing.assert_allclose([frame.t_s for frame in frames], np.arange(50) / 25, atol=1e-3)
    assert max(abs(late_s(frame.gray, frame.t_s)) for frame in frames) < 0.006
    assert beep_s(fetched.path) - video.origin_s == pytest.approx(BEEP_S, abs=0.03)
    assert shares[-1] == 1
    assert list(fetched.path.parent.iterdir()) == [fetched.path]


def test_a_stream_whose_clock_restarts_is_joined_end_to_end(site, get):
    video = Video(get(f"{site.url}/spliced.m3u8").path)

    assert len(list(video.frames())) == 100
    assert video.duration_s == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gone.mp4", r"dead.*404"),
        ("holed.m3u8", r"dead.*404"),
        ("members.mp4", r"sign-in.*cookies"),
        ("forbidden.mp4", r"refused.*403"),
        ("empty.html", "No video"),
        ("text.mp4", "No video"),
        ("two.html", "several videos"),
        ("live.m3u8", "live"),
    ],
)
def test_a_link_without_a_video_names_the_cause(site, get, name, cause):
    site.statuses.update({"members.mp4": 401, "forbidden.mp4": 403})
    with pytest.raises(SourceError, match=cause):
        get(f"{site.url}/{name}")


def test_an_unknown_site_and_a_silent_server_name_the_cause(get):
    with pytest.raises(SourceError, match="site was not found"):
        get("http://nowhere.test/a.mp4")
    with socket.socket() as deaf, pytest.raises(SourceError, match="cannot be reached"):
        deaf.bind((OUTSIDE, 0))
        get(f"http://{OUTSIDE}:{deaf.getsockname()[1]}/a.mp4")


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("Private video. Sign in if you've been granted access to this video", "is private"),
        ("Video unavailable. This video has been removed by the uploader", "removed"),
        ("Sign in to confirm your age. Use --cookies-from-browser", "needs a sign-in"),
        ("Sign in to confirm you\u2019re not a bot", "robot.*cookies"),
        ("This live event will begin in 3 hours.", "not started"),
        ("This live event has ended.", "still processing"),
        ("The uploader has not made this video available in your country", "country"),
        ("This video may be deleted or geo-restricted. Try a VPN", "^The video was removed"),
        ("The extractor is attempting impersonation, but no target is available", "browser"),
        (
            "Unable to extract player response; please report this issue",
            "response. .*update yt-dlp",
        ),
    ],
)
def test_a_sites_refusals_are_explained(said, cause):
    with pytest.raises(SourceError, match=cause):
        raise SourceError(explain(DownloadError(f"ERROR: [youtube] login_drm_0: {said}")))


def test_a_cookies_file_signs_in_and_is_left_as_it_was(site, get, tmp_path):
    site.statuses["a.mp4"] = 401
    text = "# Netscape HTTP Cookie File\nvideos.test\tFALSE\t/\tFALSE\t4000000000\tpass\t1\n"
    (cookies := tmp_path / "cookies.txt").write_text(text)

    assert get(f"videos.test:{site.server_port}/a.mp4", cookies=cookies).path.is_file()
    assert cookies.read_text() == text
    cookies.write_text("pass=1")
    with pytest.raises(SourceError, match="cookies file cannot be read"):
        get(f"{site.url}/a.mp4", cookies=cookies)


def test_an_interrupted_download_resumes(site, get, files):
    content = (files / "a.mp4").read_bytes()
    site.hang_up_after = 1024
    with pytest.raises(SourceError, match="interrupted"):
        get(f"{site.url}/a.mp4")
    site.hang_up_after = None

    assert get(f"{site.url}/a.mp4").path.read_bytes() == content
    assert site.requests[-1] == ("a.mp4", f"bytes={6 * 1024}-")


def test_a_cancelled_stream_resumes_without_its_first_segments(site, get):
    def cancel(_):
        if ("hls2.ts", None) in site.requests:
            raise KeyError

    with pytest.raises(KeyError):
        get(f"{site.url}/hls.m3u8", progress=cancel)

    assert len(list(Video(get(f"{site.url}/hls.m3u8").path).frames())) == 50
    assert [name for name, _ in site.requests].count("hls0.ts") == 1


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("a.mp4", Limits(size_bytes=5000)),
        ("hls.m3u8", Limits(size_bytes=5000)),
        ("hls.m3u8", Limits(length_s=1)),
    ],
)
def test_a_download_over_a_limit_stops_and_leaves_nothing(site, get, tmp_path, name, limits):
    with pytest.raises(LimitError, match="TT3D_MAX"):
        get(f"{site.url}/{name}", limits=limits)

    assert not list((tmp_path / "download").iterdir())
    assert ("hls2.ts", None) not in site.requests


@pytest.mark.parametrize("host", [OUTSIDE, "videos.test"])
def test_loopback_is_refused_unless_allowed(site, get, host):
    with pytest.raises(SourceError, match="not public"):
        get(f"http://{host}:{site.server_port}/a.mp4", allow_private=False)

    assert site.requests == []
    assert get(f"http://{host}:{site.server_port}/a.mp4").path.is_file()


@pytest.fixture
def two_sites(files, tmp_path, monkeypatch):
    """One that counts as public, and one that does not."""
    monkeypatch.setattr(guard, "is_public", lambda host: host == OUTSIDE)
    with ExitStack() as stack:
        try:
            inside = stack.enter_context(serve(files, INSIDE))
        except OSError:
            pytest.skip("needs a second loopback address")
        yield stack.enter_context(serve(shutil.copytree(files, tmp_path / "outside"))), inside


@pytest.mark.parametrize("name", ["moved", "page.html", "segment.m3u8", "key.m3u8", "master.m3u8"])
def test_a_public_link_cannot_lead_inside(two_sites, get, name):
    outside, inside = two_sites
    target = f"http://intranet.test:{inside.server_port}"
    outside.redirects["moved"] = f"{target}/a.mp4"
    texts = {
        "page.html": f'<html><video src="{target}/a.mp4"></video></html>',
        "segment.m3u8": playlist("a.ts", f"{target}/a.ts"),
        "key.m3u8": playlist(f'#EXT-X-KEY:METHOD=AES-128,URI="{target}/key"', "a.ts"),
        "master.m3u8": f"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{target}/hls.m3u8\n",
    }
    (outside.folder / name).write_text(texts.get(name, ""))

    with pytest.raises(SourceError, match="not public"):
        get(f"{outside.url}/{name}", allow_private=False)
    assert inside.requests == []


def test_a_name_that_changes_its_answer_is_refused(two_sites, get, names):
    outside, _ = two_sites
    names["videos.test"] = lambda: INSIDE if outside.requests else OUTSIDE
    with (
        serve(outside.folder, INSIDE, outside.server_port) as twin,
        pytest.raises(SourceError, match="not public"),
    ):
        get(f"http://videos.test:{outside.server_port}/a.mp4", allow_private=False)

    assert (len(outside.requests), twin.requests) == (1, [])


def test_a_public_link_works_and_takes_no_proxy(two_sites, get, monkeypatch):
    outside, inside = two_sites
    monkeypatch.setenv("http_proxy", inside.url)

    assert get(f"{outside.url}/hls.m3u8", allow_private=False).path.is_file()
    assert inside.requests == []


def test_a_playlist_cannot_name_a_file(two_sites, get, files):
    outside, _ = two_sites
    (outside.folder / "file.m3u8").write_text(playlist((files / "a.ts").as_uri()))

    with pytest.raises(SourceError):
        get(f"{outside.url}/file.m3u8")


def test_which_addresses_are_public():
    """On the text alone: nothing is looked up or connected to."""
    public = ["1.2.3.4", "2a00::1", "::ffff:1.2.3.4", "64:ff9b::1.2.3.4"]
    others = [
        *["127.0.0.1", "0.0.0.0", "10.0.0.1", "172.16.0.1", "192.168.1.1", "100.64.0.1"],
        *["169.254.0.1", "224.0.0.1", "::1", "::", "fe80::1%lo", "fd00::1", "fec0::1", "ff0e::1"],
        *["::ffff:127.0.0.1", "::127.0.0.1", "64:ff9b::10.0.0.1", "2002:7f00:1::", "videos.test"],
    ]

    assert list(filter(guard.is_public, public + others)) == public


def test_behind_a_proxy_a_failure_names_it_but_not_its_password(get, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind((OUTSIDE, 0))
        proxy = f"{OUTSIDE}:{deaf.getsockname()[1]}"
        monkeypatch.setenv("http_proxy", f"http://me:secret@{proxy}")
        for is_allowed, advice in ((False, "--allow-private-urls"), (True, "through the proxy")):
            with pytest.raises(SourceError, match=advice) as raised:
                get("http://nowhere.test/a.mp4", allow_private=is_allowed)
            assert proxy in str(raised.value) and "secret" not in str(raised.value)


def as_a_browser(url, is_personal=False):
    """Through libcurl under the guard, as the extractors of Vimeo and Dailymotion ask."""
    with (
        guard.public_only(is_personal),
        download._Downloader({} if is_personal else {"proxy": ""}) as downloader,
    ):
        try:
            answer = downloader.urlopen(
                Request(url, extensions={"impersonate": ImpersonateTarget()})
            )
        except RequestError as error:
            raise SourceError(str(error)) from error
        assert answer.extensions["impersonate"]
        return answer.read()


def test_a_site_that_wants_a_browser_works_under_the_guard(two_sites, files, monkeypatch):
    outside, inside = two_sites
    monkeypatch.setenv("http_proxy", inside.url)
    outside.redirects["moved"] = "/a.mp4"

    content = as_a_browser(f"http://videos.test:{outside.server_port}/moved")
    assert (content, inside.requests) == ((files / "a.mp4").read_bytes(), [])


@pytest.mark.parametrize("host", ["intranet.test", INSIDE, "a.localhost"])
def test_such_a_site_cannot_lead_inside(two_sites, host):
    outside, inside = two_sites
    outside.redirects["moved"] = f"http://{host}:{inside.server_port}/a.mp4"

    with pytest.raises(SourceError, match="not public"):
        as_a_browser(f"http://videos.test:{outside.server_port}/moved")
    assert inside.requests == []


def test_a_poor_copy_comes_with_a_warning(site, get):
    [warning] = get(f"{site.url}/a.mp4").warnings
    assert "320 x 180" in warning


def test_the_first_of_several_parts_says_so():
    first = {"extractor_key": "BiliBili", "id": "BV1ab411c7de_p1"}
    link = "https://www.bilibili.com/video/BV1ab411c7de"
    assert download._is_first_of_several(link, first)
    assert not download._is_first_of_several(f"{link}?p=1", first)
    assert not download._is_first_of_several(link, first | {"id": "BV1ab411c7de"})


STALE = "The provided YouTube account cookies are no longer valid. They have likely been rotated"
UNSOLVED = "video: n challenge solving failed: Some formats may be missing."


@pytest.mark.parametrize(
    ("warnings", "error", "cause"),
    [
        ([STALE], "Sign in to confirm you are not a bot. Use --cookies", "no longer valid"),
        ([], "Sign in to confirm your age. Use --cookies", "cookies file did not help"),
        ([UNSOLVED], "Requested format is not available", "JavaScript challenge"),
        ([UNSOLVED], "unable to download video data: HTTP Error 403", "JavaScript challenge"),
        ([STALE, UNSOLVED], "This video has been removed by the uploader", "was removed"),
    ],
)
def test_a_cause_is_found_in_the_warnings(get, extractor, tmp_path, warnings, error, cause):
    (cookies := tmp_path / "cookies.txt").write_text("# Netscape HTTP Cookie File\n")
    extractor(warnings=warnings, error=error)
    with pytest.raises(SourceError, match=cause) as raised:
        get("videos.test/watch", cookies=cookies)
    assert "give TT3D a cookies file" not in str(raised.value)


def test_a_poor_copy_names_the_challenge_that_hid_the_better_ones(site, get, extractor):
    extractor([{"url": f"{site.url}/a.mp4"}], [UNSOLVED])
    assert "JavaScript challenge" in get("videos.test/watch").warnings[1]


@pytest.fixture
def vpn(names, monkeypatch):
    """A name gets an address of the VPN's range. The guard hears of that address, as from any
    socket, and the connection then goes to loopback in its place."""
    names["videos.test"] = hidden = "198.18.0.7"

    def connect(sock, address, real=socket.socket.connect):
        if address[0] != hidden:
            assert address[0] in (OUTSIDE, INSIDE)
            return real(sock, address)
        sys.audit("socket.connect", sock, address)
        return Context().run(real, sock, (OUTSIDE, address[1]))

    monkeypatch.setattr(socket.socket, "connect", connect)


def test_a_vpn_serves_a_personal_server_and_no_other(site, get, vpn):
    url = f"http://videos.test:{site.server_port}"
    with pytest.raises(SourceError, match=r"not public.*VPN"):
        get(f"{url}/hls.m3u8", allow_private=False)
    assert site.requests == []

    site.redirects["moved"] = f"{site.url}/a.mp4"
    with pytest.raises(SourceError, match="not public"):
        get(f"{url}/moved", allow_private=False, is_personal=True)
    assert get(f"{url}/hls.m3u8", allow_private=False, is_personal=True).path.is_file()


def test_a_personal_server_uses_the_proxy_for_sites_that_only_it_can_find(site, get, monkeypatch):
    monkeypatch.setenv("http_proxy", site.url)
    assert get("http://far.test/hls.m3u8", allow_private=False, is_personal=True).path.is_file()
    assert as_a_browser("http://far.test/a.ts", True) == (site.folder / "a.ts").read_bytes()
    assert all(target.startswith("http://far.test/") for target in site.targets)


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("host", [OUTSIDE, "intranet.test", "a.localhost"])
def test_the_proxy_is_not_asked_for_a_private_address(site, get, monkeypatch, scheme, host):
    monkeypatch.setenv("http_proxy", site.url)
    monkeypatch.setenv("https_proxy", site.url)
    site.redirects["moved"] = f"{scheme}://{host}:{site.server_port}/a.mp4"
    with pytest.raises(SourceError, match="not public"):
        get("http://far.test/moved", allow_private=False, is_personal=True)
    with pytest.raises(SourceError, match="not public"):
        as_a_browser("http://far.test/moved", True)
    assert set(site.targets) == {"http://far.test/moved"}
