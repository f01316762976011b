import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from benchmarks.fakes.server import serving_folder
from tests.web.browser.harness import PATIENCE_MS, Tab, film_frame_numbers, serving
from tt3d.library.library import Library
from tt3d.video.clips import write_clip
from tt3d.video.decoding import Video

FILMED_RALLIES = 3

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("app")


@pytest.fixture(scope="session")
def library(folder):
    return Library(folder / "store")


@pytest.fixture(scope="session")
def clips(folder, played):
    """Of the first rallies. Each frame shows its number in the whole video."""
    rallies = played.rallies[:FILMED_RALLIES]
    film_frame_numbers(folder / "numbers.mp4", round(25 * rallies[-1].end_s) + 2)
    paths = [folder / f"rally-{number}.mp4" for number in range(len(rallies))]
    for rally, path in zip(rallies, paths, strict=True):
        write_clip(Video(folder / "numbers.mp4"), rally.start_s, rally.end_s, path)
    return paths


@pytest.fixture(scope="session")
def match_id(library, played, clips):
    """The whole simulated match. Tests leave it as it is."""
    return library.matches.add(replace(played, title="Club final"), clips)


@pytest.fixture
def spare_id(library, played, clips):
    """Its first rallies, for a test to change."""
    first = played.rallies[:FILMED_RALLIES]
    return library.matches.add(replace(played, title="Spare", rallies=first), clips)


@pytest.fixture(scope="session")
def address(folder, match_id):
    with serving(folder / "store") as address:
        yield address


@pytest.fixture(scope="session")
def shared_tab(browser, address):
    tab = Tab(browser, address, permissions=["clipboard-read", "clipboard-write"])
    yield tab
    tab.context.close()


@pytest.fixture
def tab(shared_tab):
    """Every test also checks that no script failed and no outside host was asked for anything."""
    shared_tab.errors.clear()
    shared_tab.outside.clear()
    yield shared_tab
    shared_tab.page.evaluate("document.querySelector('video')?.pause()")
    shared_tab.page.keyboard.press("Escape")
    shared_tab.check()


@pytest.fixture
def publish(tmp_path):
    """Puts a file on a loopback web server, and gives its URL."""
    with serving_folder(tmp_path) as address:

        def url_of(path):
            shutil.copy(path, tmp_path)
            return f"{address}/{path.name}"

        yield url_of
