import pytest
from playwright.sync_api import expect

from tests.web.browser.harness import Tab, point_in, serving
from tt3d.exports.addresses import link

MARKUP = '<img src=/x onerror="throw 1"> **a** [b](/c) :smile: $x$'


def test_rename_search_and_delete(tab, library, spare_id):
    page = tab.open("library")
    expect(page.get_by_text("on disk")).to_be_visible()
    page.locator(f"[data-action=rename][data-match='{spare_id}']").click()
    page.get_by_role("textbox", name="Title").fill("Möregårdh in Malmö")
    tab.press("Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.get_by_label("Search").fill("moregard")
    page.keyboard.press("Enter")
    expect(page.locator(".tt-card h3")).to_have_text(["Möregårdh in Malmö"])
    page.wait_for_function("document.querySelector('.tt-card img').naturalWidth")

    tab.press("Delete")
    tab.press("Keep it")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert library.matches.search("moregard")
    tab.press("Delete")
    tab.press("Delete for good")
    expect(page.get_by_text("No match found")).to_be_visible()
    assert not library.matches.search("moregard")


def test_titles_and_names_stay_text_on_every_page(tab, library, spare_id):
    library.matches.rename(spare_id, MARKUP)
    library.corrections.name_players(spare_id, {"A": MARKUP})
    for name in ("library", "match", "tactics", "rally"):
        page = tab.open(name, match=spare_id)
        expect(page.get_by_text(MARKUP).first).to_be_visible()
    expect(page.locator(".tt-who").first).to_have_text(MARKUP)
    tab.press("Correct")
    label = page.get_by_role("radiogroup").inner_text()
    assert MARKUP in label.replace("\N{WORD JOINER}", "")
    expect(page.locator("img[src='/x'], a[href='/c']")).to_have_count(0)
    page = tab.open("tactics", match=spare_id, section="spin")
    expect(page.locator(".legendtext").first).to_contain_text(MARKUP)
    library.matches.delete(spare_id)


@pytest.fixture
def copied_link(tab, match_id, played):
    page = tab.open("rally", match=match_id, t=played.rallies[2].strokes[1].hit_s + 0.2)
    tab.player()
    scene = page.locator(".tt-scene")
    tab.drag(point_in(scene), point_in(scene, 0.6, 0.55))
    tab.press("Copy link")
    expect(page.get_by_text("Copied")).to_be_visible()
    return page.evaluate("navigator.clipboard.readText()").removeprefix(tab.address), tab.player()


def test_a_visitor_follows_a_link_on_a_phone_but_must_sign_in_to_change_anything(
    browser, folder, copied_link
):
    href, shared = copied_link
    with serving(folder / "store", TT3D_PASSWORD="topspin") as address:
        phone = Tab(browser, address, viewport={"width": 390, "height": 800}, color_scheme="dark")
        page = phone.page
        # A newly started server, and a rally number that a new analysis has made stale.
        page.goto(address + href.replace("rally=3", "rally=1"))
        shown = phone.player()
        assert shown["filmed"] == shared["filmed"]
        assert shown["eye"] == pytest.approx(shared["eye"], abs=0.02)
        expect(page.get_by_role("button", name="Share")).to_be_visible()
        expect(page.get_by_role("button", name="Correct")).to_have_count(0)

        for name in ("Match", "Spin and tactics", "Library"):
            page.locator(".tt-tabs").get_by_role("link", name=name).click()
            expect(page.locator(".tt-tabs [aria-current]")).to_contain_text(name)
            phone.settle()
            overflow = "(main) => main.scrollWidth - main.clientWidth"
            assert page.get_by_test_id("stMain").evaluate(overflow) == 0
        expect(page.locator(".tt-card").first).to_be_visible()
        expect(page.locator(".tt-source, [data-action]")).to_have_count(0)

        page.get_by_role("link", name="Sign in").click()
        page.locator("input[type=password]").fill("topspin")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Link to a video")).to_be_visible()
        assert page.url == address + link("library")
        phone.check()
        phone.context.close()
