import csv
import re

import numpy as np
from playwright.sync_api import expect

from tests.web.browser.harness import PATIENCE_MS, point_in
from tests.web.truth import landings_of, winner_of
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.web.heatmap import pixels_per_metre


def test_filters_narrow_the_list_and_live_in_the_address(tab, match_id, played):
    page = tab.open("match", match=match_id)
    expect(page.locator("a.tt-rally")).to_have_count(len(played.rallies))
    tab.choose("Won by", "Player B")
    won = [n for n, rally in enumerate(played.rallies, 1) if winner_of(rally) == "B"]
    expect(page.locator(".tt-number b")).to_have_text([str(n) for n in won])
    page.get_by_role("radio", name="Longest").click()
    won.sort(key=lambda n: -len(played.rallies[n - 1].strokes))
    expect(page.locator(".tt-number b")).to_have_text([str(n) for n in won])
    assert tab.parameters == {"match": match_id, "winner": "B", "order": "longest"}
    page.get_by_role("link", name="Clear the filters").click()
    expect(page.locator("a.tt-rally")).to_have_count(len(played.rallies))


def test_a_bounce_or_a_zone_on_the_map_opens_its_rallies(tab, match_id, played):
    court = TABLE_TENNIS.court

    def click_map(at_m):
        page = tab.page
        expect(page.locator(".tt-zones")).to_be_visible()
        tab.settle()
        x, y = point_in(page.get_by_test_id("stDeckGlJsonChart"))
        x, y = np.array([x, y]) + np.multiply(at_m, [1, -1]) * pixels_per_metre(court)
        # The map answers once its layers are drawn, which the tooltip shows.
        for _ in range(PATIENCE_MS // 300):
            page.mouse.move(x + 1, y)
            page.mouse.move(x, y)
            page.wait_for_timeout(300)
            if page.locator(".deck-tooltip").is_visible():
                break
        page.mouse.click(x, y)
        expect(page.locator(".tt-player")).to_be_visible()

    serves = [(n, -at_m) for n, stroke, at_m in landings_of(played, "B") if stroke.is_serve]
    places = np.array([at_m for _, at_m in serves])
    gaps = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
    number, at_m = serves[np.argmax(gaps.min(axis=1))]
    tab.open("placement", match=match_id, hitter="B", stroke="serve")
    click_map(at_m)
    expect(tab.page.locator(".tt-player")).to_have_attribute("data-rally", str(number))

    tab.page.go_back()
    size = np.array([court.width_m / 3, court.length_m / 6])
    cells = np.floor(places / size + [0.5, 0])
    click_map((cells[0] + [-0.47, 0.03]) * size)
    there = [str(n) for (n, _), cell in zip(serves, cells, strict=True) if (cell == cells[0]).all()]
    expect(tab.page.locator(".tt-number b")).to_have_text(there)


def test_the_charts_count_each_players_strokes(tab, match_id, played):
    page = tab.open("tactics", match=match_id)
    page.get_by_role("radio", name="Spin and speed").click()
    strokes = [stroke for rally in played.rallies if not rally.is_let for stroke in rally.strokes]
    counts = [f"Player {side} ({sum(s.player == side for s in strokes)})" for side in "AB"]
    expect(page.locator(".st-key-Speed .legendtext")).to_have_text(counts)
    page.get_by_role("radio", name="Serves and tactics").click()
    expect(page.get_by_text("The three phases")).to_be_visible()


def test_a_branch_of_a_players_openings_opens_its_rallies(tab, match_id):
    page = tab.open("tactics", match=match_id)
    page.get_by_role("link", name="Player B").click()
    branch = page.locator(".tt-level-2 > li > a").first
    count = int(branch.locator("b").inner_text())
    branch.click()
    expect(page.locator(".tt-player")).to_be_visible()
    expect(page.locator(".tt-server")).to_have_text(["Player B"] * count)


def test_the_scouting_report_is_one_file_that_prints_on_two_pages(tab, match_id, tmp_path):
    page = tab.open("player", match=match_id, side="A")
    with page.expect_download() as download:
        tab.press("Scouting report")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    report = tab.context.new_page()
    report.goto(path.as_uri())
    assert report.locator(".tt-half a").first.get_attribute("href").startswith(tab.address)
    assert len(re.findall(rb"/Type /Page\b", report.pdf(format="Letter"))) == 2
    report.close()


def test_a_corrected_kind_shows_in_the_list_of_strokes(tab, spare_id):
    page = tab.open("rally", match=spare_id)
    tab.press("Correct")
    page.get_by_text("Kinds of stroke").click()
    # A click would open the list while the form still unfolds, which closes it again.
    expect(page.get_by_role("button", name="Save kind")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Save kind").hover()
    tab.choose("Its kind", "Lob")
    tab.press("Save kind")
    expect(page.locator("button.tt-stroke").nth(1)).to_contain_text(re.compile("lob", re.I))


def test_corrections_show_at_once_in_pages_and_downloads(tab, spare_id, played):
    page = tab.open("match", match=spare_id)
    tab.press("Players")
    page.get_by_role("textbox", name="Player A").fill("Anna")
    tab.press("Save names")
    expect(page.locator(".tt-server").first).to_have_text("Anna")
    tab.press("Swap the players")
    expect(page.locator(".tt-server").first).to_have_text("Player B")
    tab.press("Swap the players")
    expect(page.locator(".tt-server").first).to_have_text("Anna")
    page.keyboard.press("Escape")

    assert winner_of(played.rallies[0]) == "B"
    page.locator("a.tt-rally").first.click()
    tab.press("Correct")
    page.get_by_role("radiogroup").get_by_text("Anna").click()
    expect(page.locator(".tt-heading")).to_contain_text(re.compile(r"Anna\s+wins the point"))
    page.keyboard.press("Escape")
    tab.press("Next rally")
    expect(page.locator(".tt-heading")).to_contain_text("Rally 2")
    tab.settle()
    tab.press("Correct")
    tab.press("Not a rally")
    expect(page.locator("a.tt-rally")).to_have_count(2)

    tab.press("Share")
    page.get_by_text("For programs").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Rallies CSV").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        winners = [row["winner"] for row in csv.DictReader(file)]
    assert winners == ["Anna", {"A": "Anna", "B": "Player B"}[winner_of(played.rallies[2])]]
    page.keyboard.press("Escape")
    tab.press("Restore")
    expect(page.locator("a.tt-rally")).to_have_count(3)
