"""From a player's lost points to one of their strokes beside another match's, on real points."""

import numpy as np
import pytest
from playwright.sync_api import expect

import tt3d
from tt3d.video.clips import write_clip
from tt3d.video.decoding import Video

CLIPS = {"Mine": "amman-101.mp4", "Theirs": "durban-main-027.mp4"}
TIMES_S = "[...document.querySelectorAll('.tt-duo video')].map((video) => video.currentTime)"
ARRIVED = """() => {
  const videos = [...document.querySelectorAll(".tt-duo video")];
  return videos.length === 2 && videos.every((video) => video.readyState >= 2 && !video.seeking);
}"""
BODIES = """() => document.querySelector(".tt-duo .tt-graph").data
  ?.filter(({ uid }) => uid.endsWith("-body"))
  .map(({ y }) => y.reduce((sum, value) => sum + value, 0) / y.length)"""


@pytest.fixture(scope="module")
def real(library, data, tmp_path_factory):
    """By its title, each match's id and its one rally."""
    found = {}
    for title, name in CLIPS.items():
        path, clip = data / "points" / name, tmp_path_factory.mktemp("real") / name
        match = tt3d.analyse(path)
        [rally] = match.rallies
        write_clip(Video(path), rally.start_s, rally.end_s, clip)
        match_id = library.matches.add(match, [clip])
        library.matches.rename(match_id, title)
        found[title] = match_id, rally
    yield found
    for match_id, _ in found.values():
        library.matches.delete(match_id)


def test_a_way_of_losing_plays_its_rallies_and_becomes_a_film(tab, spare_id):
    page = tab.open("practise", match=spare_id, side="A")
    way = page.locator(".tt-ways a").first
    count = int(way.locator("b").inner_text().split()[0])
    way.click()
    expect(page.locator(".tt-player")).to_be_visible()
    expect(page.locator("a.tt-rally")).to_have_count(count)

    tab.open("practise", match=spare_id, side="A")
    page.locator(".tt-ways").get_by_role("button", name="Film").first.click()
    expect(page.get_by_role("dialog").locator("video")).to_be_visible()


def test_a_card_draws_the_flights_of_the_stroke_that_is_chosen(tab, match_id):
    page = tab.open("practise", match=match_id, side="B")
    other = page.get_by_role("navigation", name="Strokes").get_by_role("link").nth(1)
    title = other.locator("span").first.inner_text()
    other.click()
    expect(page.locator(".tt-stroke-card h2").first).to_have_text(title)
    page.wait_for_function("document.querySelector('.tt-side-views img')?.naturalWidth > 0")
    expect(
        page.locator(".tt-stroke-card").get_by_role("row", name="After the bounce")
    ).to_contain_text("ms")


def test_a_real_stroke_runs_in_step_with_the_most_alike_of_another_match(tab, real):
    (mine, rally), (theirs, other) = real.values()
    page = tab.open("rally", match=mine)
    page.get_by_role("link", name="Compare").nth(2).click()
    page.locator("a.tt-match-row").filter(has_text="Theirs").first.click()
    expect(page.locator(".tt-duo th a")).to_contain_text(["Mine", "Theirs"])
    assert tab.parameters["with"] == theirs
    hits_s = [float(tab.parameters[name]) for name in ("t", "with_t")]
    assert hits_s[0] == pytest.approx(rally.strokes[2].hit_s, abs=0.001)

    def since_contact_s():
        page.wait_for_function(ARRIVED)
        return np.add(page.evaluate(TIMES_S), [rally.start_s, other.start_s]) - hits_s

    assert since_contact_s() == pytest.approx([0, 0], abs=0.045)
    page.get_by_label("Time from the contact").fill("0.3")
    assert since_contact_s() == pytest.approx([0.3, 0.3], abs=0.045)
    page.wait_for_function(f"({BODIES})()?.length === 2")
    assert max(page.evaluate(BODIES)) < -1, "both stand at the near end"
    tab.press("Read the joints at every frame")
    expect(page.locator(".tt-duo").get_by_role("status")).to_have_text("Read at every frame")
