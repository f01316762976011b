"""A match that was exported from the app, opened as its receiver would."""

from dataclasses import replace
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from benchmarks.fakes.server import serving_folder
from tests.web.browser.harness import Tab
from tests.web.browser.test_player import assert_in_sync
from tests.web.truth import winner_of

MARKUP = "<img src=x onerror=alert(1)></script>"
FITS_THE_SCREEN = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture(scope="module")
def folders(shared_tab, library, played, clips, tmp_path_factory):
    """The site with its video and without, from the Share menu's zip files."""
    match = replace(played, title=f"Sent {MARKUP}", rallies=played.rallies[:3])
    match_id = library.matches.add(replace(match, source="https://videos.example/a.mp4"), clips)
    library.corrections.name_players(match_id, {"A": MARKUP})
    library.bookmarks.change(match_id, played.rallies[1].strokes[0].hit_s, note=MARKUP)
    page = shared_tab.open("match", match=match_id)
    shared_tab.press("Share")
    expect(page.get_by_text("Opens only on this computer")).to_be_visible()
    unpacked = []
    for name in ("The whole match as a web site", "Without the video"):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        ZipFile(download.value.path()).extractall(folder := tmp_path_factory.mktemp("sent"))
        unpacked.append(next(folder.iterdir()))
    page.keyboard.press("Escape")
    library.matches.delete(match_id)
    return unpacked


def test_it_plays_from_a_folder_and_its_links_lead_back(browser, folders, played):
    tab = Tab(browser, "file:", offline=True, viewport={"width": 1440, "height": 900})
    page, rally = tab.page, played.rallies[1]
    page.goto((folders[0] / "index.html").as_uri())
    page.locator("a.tt-rally").nth(1).click()
    expect(page.locator(".tt-rally-note")).to_contain_text(MARKUP)
    page.locator("button.tt-stroke").nth(2).click()
    tab.press("Top")
    page.wait_for_url("**camera=top*")

    page.reload()
    page.wait_for_selector(".tt-graph canvas")
    expect(page.get_by_role("button", name="Top", exact=True)).to_have_attribute(
        "aria-pressed", "true"
    )
    page.wait_for_function("document.querySelector('video').readyState >= 2")
    shown_s = page.evaluate("document.querySelector('video').currentTime") + rally.start_s
    assert shown_s == pytest.approx(rally.strokes[2].hit_s + 0.04, abs=0.04)
    page.get_by_label("Won by", exact=True).select_option("B")
    won = [str(n) for n, one in enumerate(played.rallies[:3], 1) if winner_of(one) == "B"]
    expect(page.locator("a.tt-rally:visible .tt-number b")).to_have_text(won)
    expect(page.get_by_role("heading", level=1).first).to_have_text(f"Sent {MARKUP}")
    expect(page.locator("img[src=x]")).to_have_count(0)
    tab.check()
    tab.context.close()


def test_a_phone_seeks_in_it_on_a_host_with_no_ranges(browser, folders, played):
    with serving_folder(folders[0].parent) as address:
        tab = Tab(browser, address, viewport={"width": 390, "height": 800}, has_touch=True)
        page, rally, asked = tab.page, played.rallies[1], []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{address}/{folders[0].name}/?t={rally.strokes[1].hit_s + 0.1:.3f}")
        assert_in_sync(tab.player(), rally)
        assert sum(url.endswith(".mp4") for url in asked) == 1
        page.get_by_role("button", name="Next rally").tap()
        expect(page.locator(".tt-player")).to_have_attribute("data-rally", "3")
        page.locator("[data-chart]").first.scroll_into_view_if_needed()
        expect(page.locator(".legendtext").first).to_contain_text(MARKUP)
        assert page.evaluate(FITS_THE_SCREEN)
        with page.expect_download() as download:
            page.get_by_role("link", name="Figures (CSV)").click()
        assert len(download.value.path().read_bytes().splitlines()) == 1 + len(
            played.rallies[2].strokes
        )
        tab.check()
        tab.context.close()


def test_without_its_video_the_scene_plays_alone(browser, folders):
    tab = Tab(browser, "file:", offline=True)
    tab.page.goto((folders[1] / "index.html").as_uri())
    source = tab.page.get_by_role("link", name="Watch it at the source")
    expect(source).to_have_attribute("href", "https://videos.example/a.mp4#t=0")
    tab.page.get_by_role("button", name="Play", exact=True).click()
    tab.page.wait_for_function("document.querySelector('.tt-player').dataset.frame > 5")
    tab.check()
    tab.context.close()
