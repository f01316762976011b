"""The queues and caches of films, and what a chat app sees of a link."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from starlette.responses import HTMLResponse

from benchmarks.fakes.server import wait_for
from tests.video import footage
from tt3d.domain.errors import LimitError
from tt3d.exports.films.cache import FilmCache
from tt3d.exports.films.plan import Cut, Film, FilmOptions
from tt3d.library.library import Library
from tt3d.library.storage.folders import new_id
from tt3d.web.server.film_queue import FilmQueue, Rules
from tt3d.web.server.previews import LinkPreviews
from tt3d.web.server.site import Site

RULES = Rules(most_films=2, most_each=1, seconds_an_hour=600, threads=1, niceness=0)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return Library(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="module")
def match_id(library, played):
    video = footage.write(library.store.folders.root / "video.mp4")
    match = replace(played, title='"><b>Final', rallies=played.rallies[:2])
    return library.matches.add(match, video=video)


def film_of(match_id):
    return Film(match_id, (Cut(1, 1.0, 0.5, 1.5, "Rally 1"),), FilmOptions(), new_id())


def queue_of(library, limit_bytes=10**6, **rules):
    return FilmQueue(
        FilmCache(library.store.folders, new_id(), limit_bytes), replace(RULES, **rules)
    )


def ended(task):
    return wait_for(lambda: not task.is_active, 0.05) and task


@pytest.mark.slow
def test_a_queue_shares_refuses_cancels_and_leaves_only_finished_films(library, match_id):
    queue, (first, second, third) = queue_of(library), (film_of(match_id) for _ in range(3))
    cancelled = queue.ask(first, "one")
    assert queue.ask(first, "another") is cancelled
    with pytest.raises(LimitError, match="Your last film"):
        queue.ask(second, "one")
    kept = queue.ask(second, "another")
    with pytest.raises(LimitError, match="Too many"):
        queue.ask(third, "a third")
    wait_for(lambda: cancelled.status.stage == "Starting", 0.01)
    cancelled.cancel()
    assert ended(kept).error is None
    assert queue.films.find(match_id, second.key) and not queue.films.find(match_id, first.key)
    assert not list(library.store.folders.running.glob("*/"))


@pytest.mark.slow
def test_a_film_stops_at_the_limits_and_says_why(library, match_id):
    assert "larger than" in ended(queue_of(library, 10).ask(film_of(match_id), "")).error
    assert "not in the library" in ended(queue_of(library).ask(film_of(new_id()), "")).error
    short = queue_of(library, seconds_an_hour=0.1)
    assert "no time left" in ended(short.ask(film_of(match_id), "")).error
    with pytest.raises(LimitError, match="no time left"):
        short.ask(film_of(match_id), "")


def test_a_cache_drops_the_longest_unwatched_of_its_own_films(library, match_id, tmp_path):
    owners, visitors = (FilmCache(library.store.folders, name, 250) for name in ("a", "b"))
    keys = [new_id() for _ in range(4)]

    def keep(films, number):
        (tmp_path / "draft").write_bytes(bytes(100))
        os.utime(tmp_path / "draft", (number, number))
        films.keep(match_id, keys[number], tmp_path / "draft")

    for films, number in ((owners, 0), (visitors, 1), (visitors, 2)):
        keep(films, number)
    visitors.find(match_id, keys[1])
    keep(visitors, 3)
    assert [bool(visitors.find(match_id, key)) for key in keys] == [False, True, False, True]
    assert owners.find(match_id, keys[0]) and not owners.find(match_id, "../thumbnail")


def head_of(library, path, query):
    sent = []

    async def send(message):
        sent.append(message)

    app = LinkPreviews(HTMLResponse("<head></head>"), Site(library.store.folders.root))
    headers = [(b"host", b"tt.example.org"), (b"x-forwarded-proto", b"https")]
    scope = {"type": "http", "method": "GET", "path": path, "headers": headers}
    # A browser test may have left its event loop running in this thread.
    with ThreadPoolExecutor(1) as thread:
        call = app(scope | {"query_string": query.encode()}, None, send)
        thread.submit(asyncio.run, call).result()
    assert int(dict(sent[0]["headers"])[b"content-length"]) == len(sent[1]["body"])
    return sent[1]["body"].decode()


def test_a_shared_link_has_a_title_and_a_picture(library, match_id, played):
    head = head_of(library, "/rally", f"match={match_id}&rally=1&t={played.rallies[1].start_s}")
    assert '"og:title" content="Rally 2 · &quot;&gt;&lt;b&gt;Final"' in head and "<b>" not in head
    assert "In 3D: 3 strokes" in head and "Simulated" in head
    assert f'"https://tt.example.org/api/matches/{match_id}/rallies/' in head
    assert "thumbnail.jpg" in head_of(library, "/match", f"match={match_id}")
    assert head_of(library, "/rally", "match=none&t=nan") == "<head></head>"
