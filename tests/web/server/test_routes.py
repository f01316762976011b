"""One real server on loopback, with a password, and the scripted analysis."""

import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from websockets.exceptions import InvalidStatus

from benchmarks.fakes.analysis import CLIP, SCRIPTED, Script, write_video
from benchmarks.fakes.server import serving, wait_for
from tt3d.cli import main
from tt3d.domain.options import Options
from tt3d.jobs.runner import Settings
from tt3d.library.library import Library
from tt3d.sources.source import parse_source
from tt3d.video.decoding import Video
from tt3d.web.server import urls

pytestmark = pytest.mark.slow

ENVIRONMENT = {"TT3D_PASSWORD": "löng word", "TT3D_MAX_GB": "0.001"}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return Library(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="module")
def server(library):
    with serving(library.store.folders.root, ENVIRONMENT) as server:
        yield server
    assert server.process.returncode == 0


def sign_in(server, password, then="/"):
    return server.ask(urls.login_url(then), f"password={quote(password)}".encode())


@pytest.fixture(scope="module")
def owner(server):
    cookie = sign_in(server, ENVIRONMENT["TT3D_PASSWORD"]).headers["set-cookie"]
    assert "HttpOnly" in cookie
    return {"Cookie": cookie.partition(";")[0]}


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("video") / "video.mp4", rallies=2)


@pytest.fixture(scope="module")
def match_id(server, owner, library, video):
    name = quote('../../決勝 "#1"\r\n.MP4', safe="")
    answer = server.ask(f"{urls.UPLOAD_URL}?name={name}", video.read_bytes(), owner)
    match_id = json.loads(answer.body)["match"]
    wait_for(lambda: library.jobs.get(match_id).state == "done")
    return match_id


def test_an_upload_is_analysed_once_and_its_name_is_only_text(
    server, owner, library, match_id, video
):
    assert library.matches.get(match_id).title == '決勝 "#1"'
    assert server.upload(video, owner) == match_id
    assert [path.name for path in library.store.folders.root.glob("videos/*/*.mp4")] == [
        "upload.mp4"
    ]


@pytest.mark.parametrize(
    ("query", "headers", "status", "words"),
    [
        ("name=notes.mp4", {}, 400, "not a video"),
        ("sport=golf", {}, 400, "Unknown sport"),
        ("start_s=nan", {}, 400, "The start"),
        ("end_s=soon", {}, 400, "seconds"),
        ("", {"Content-Length": "8000000000"}, 413, "TT3D_MAX_GB"),
        ("", {"Cookie": ""}, 403, "owner"),
    ],
)
def test_a_bad_upload_is_refused_with_its_cause(
    server, owner, library, query, headers, status, words
):
    answer = server.ask(f"{urls.UPLOAD_URL}?{query}", b"some words", owner | headers)
    assert answer.status == status and words in json.loads(answer.body)["error"]
    assert library.jobs.unfinished() == []
    assert not list(library.store.folders.running.glob("*/upload*"))


def test_signing_in(server):
    wrong = sign_in(server, "guess")
    assert wrong.status == 403 and "set-cookie" not in wrong.headers
    for then, target in (("/match?match=1", "/match?match=1"), ("//other.test", "/")):
        assert sign_in(server, ENVIRONMENT["TT3D_PASSWORD"], then).headers["location"] == target
    assert b"<script>" not in server.ask(urls.login_url('/"><script>')).body


def test_other_hosts_and_origins_are_refused_on_routes_and_pages(server, owner, video):
    foreign = {"Origin": "http://other.test"}
    assert server.ask("/", headers={"Host": "other.test"}).status == 403
    assert server.ask(urls.UPLOAD_URL, b"", owner | foreign).status == 403
    with pytest.raises(InvalidStatus, match="403"):
        server.open_page("", "", foreign)


def test_a_visitor_plays_clips_by_range_and_downloads(server, library, match_id):
    clip = urls.clip_url(match_id, library.rallies.at(match_id, 2))
    part = server.ask(clip, headers={"Range": "bytes=100-50099", "Accept-Encoding": "gzip"})
    assert (part.status, part.body) == (206, CLIP[100:50100])
    assert server.ask(urls.download_url(match_id, "clip.mp4", 2)).body == CLIP
    assert server.ask(urls.thumbnail_url(match_id)).body.startswith(b"\xff\xd8")
    result = server.ask(urls.download_url(match_id, "match.json"))
    assert len(json.loads(result.body)["rallies"]) == 2
    assert result.headers["content-disposition"] == (
        f"attachment; filename=\"1-match.json\"; filename*=UTF-8''{quote('決勝')}-1-match.json"
    )


def test_routes_serve_nothing_else(server, match_id):
    match = f"/api/matches/{match_id}"
    for path in (
        "/api/nothing",
        "/api/matches/gone/thumbnail.jpg",
        "/api/matches/../thumbnail.jpg",
        f"{match}/library.duckdb",
        f"{match}/..%2F..%2Fsecret.txt",
        f"{match}/rallies/nan/play.mp4",
        f"{match}/rallies/500/play.mp4",
        f"{urls.ASSETS_URL}/web/../../pyproject.toml",
    ):
        assert server.ask(path).status in (400, 404), path


def test_twenty_viewers_and_the_command_line_beside_an_analysis(
    server, library, match_id, tmp_path, monkeypatch
):
    long, other = write_video(tmp_path / "long.mp4", 3, seed=1), tmp_path / "other.mp4"
    Script(wait_at=2).write(long)
    running = library.jobs.submit(parse_source(str(long)), Options()).match_id
    wait_for(lambda: library.jobs.get(running).rally_count)

    def view(number):
        page = ("", "match", "rally", "placement", "tactics")[number % 5]
        assert server.open_page(page, f"match={running}")
        return server.ask(urls.download_url(running, "strokes.csv")).status

    monkeypatch.setattr(
        "tt3d.commands.analyse.Settings", lambda **given: Settings(**given, analyse=SCRIPTED)
    )
    store = ["--store", str(library.store.folders.root)]
    with ThreadPoolExecutor(20) as viewers:
        statuses = viewers.map(view, range(20))
        assert main(["analyse", str(write_video(other, 3, seed=2)), *store]) == 0
        assert list(statuses) == [200] * 20
    Script().write(long)
    assert main(["analyse", str(long), "--out", str(tmp_path), *store]) == 0
    assert len(json.loads((tmp_path / "long.json").read_text())["rallies"]) == 3


def test_the_review_and_the_whole_video_are_the_owners(server, owner, library, match_id, tmp_path):
    state, piece = urls.review_url(match_id), urls.piece_url(match_id)
    at_s = library.rallies.rows(match_id)[0]["at_s"]
    for address in (state, piece.format(number=1), urls.portrait_url(match_id, at_s, -1)):
        assert server.ask(address, headers=owner).status == 200
        assert server.ask(address).status == 403
    assert server.ask(state, b'[{"do": "swap"}]').status == 403
    assert server.ask(piece.format(number=4), headers=owner).status == 404
    (tmp_path / "piece.mp4").write_bytes(server.ask(piece.format(number=1), headers=owner).body)
    assert Video(tmp_path / "piece.mp4").duration_s == pytest.approx(5, abs=0.25)

    for body in (b"{}", b"[", b'[{"do": "let", "at_s": NaN}]', b"[" + b"1," * 40_000 + b"1]"):
        assert server.ask(state, body, owner).status == 400
    actions = [{"do": "split", "at_s": 99}, {"do": "let", "at_s": at_s}, 7, {"do": "undo"}]
    answer = json.loads(server.ask(state, json.dumps(actions).encode(), owner).body)
    assert [bool(text) for text in answer["refusals"]] == [True, False, True, False]
    assert not answer["state"]["points"][0]["is_let"]
