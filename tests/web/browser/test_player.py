import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.browser.harness import Tab, point_in

INK = """(selector) => {
  const canvas = document.querySelector(selector);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, n) => n % 4 === 3 && value).length;
}"""

HIDE_PLOTLYS_PRIVATE_CALL = """() => {
  const { traces } = document.querySelector(".tt-graph")._fullLayout.scene._scene;
  traces.ghost.dispose();
  delete traces.ghost;
}"""


def assert_in_sync(shown, rally):
    """The frame on screen, read from its pixels, is the one whose ball the scene shows."""
    frame = shown["filmed"] - round(25 * rally.start_s)
    assert shown["frame"] == frame
    assert shown["ball"] == pytest.approx(rally.ball_m[frame], abs=0.002)


def test_video_and_scene_agree_after_every_kind_of_seek(tab, match_id, played):
    rally = played.rallies[1]
    page = tab.open("rally", match=match_id, t=rally.strokes[1].hit_s + 0.1)
    assert_in_sync(tab.player(), rally)

    page.locator("button.tt-stroke").nth(2).click()
    at_hit = tab.player()
    assert_in_sync(at_hit, rally)
    assert 0 <= rally.frames_s[at_hit["frame"]] - rally.strokes[2].hit_s < 0.04
    expect(page.locator("button.tt-stroke").nth(2)).to_have_attribute("aria-current", "true")

    for key, moved in (("ArrowRight", 1), ("ArrowLeft", 0), ("ArrowLeft", -1)):
        page.keyboard.press(key)
        assert_in_sync(tab.player(), rally)
        assert tab.player()["frame"] == at_hit["frame"] + moved

    bounce = page.locator(".tt-bounce").first
    page.mouse.click(*point_in(bounce))
    assert_in_sync(tab.player(), rally)
    assert abs(rally.frames_s[tab.player()["frame"]] - rally.strokes[0].bounces[0].t_s) < 0.06
    expect(page.locator(".tt-hit")).to_have_count(len(rally.strokes))

    page.evaluate(HIDE_PLOTLYS_PRIVATE_CALL)
    page.keyboard.press("ArrowRight")
    assert_in_sync(tab.player(), rally)


def test_cameras_layers_speed_full_screen_and_loop(tab, match_id, played):
    rally = played.rallies[0]
    page = tab.open("rally", match=match_id, t=rally.strokes[2].hit_s + 0.2, camera="top")
    shown = tab.player()
    assert shown["eye"][2] > 10 * np.hypot(*shown["eye"][:2])
    assert shown["vertices"]["players"] > 500

    tab.press("Behind Player B")
    assert np.sign(tab.player()["eye"][1]) == -rally.a_end

    with_path = page.evaluate(INK, ".tt-video canvas")
    tab.press("Skeletons")
    assert page.evaluate(INK, ".tt-video canvas") > with_path > 0
    tab.press("Skeletons")
    page.keyboard.press("o")
    assert page.evaluate(INK, ".tt-video canvas") == 0

    ghost = "document.querySelector('.tt-graph').data.find((t) => t.uid === 'ghost').x.length"
    assert page.evaluate(ghost) == 3
    tab.press("Path without spin")
    assert page.evaluate(ghost) > 10

    tab.press("0.25")
    page.keyboard.press("+")
    assert tab.player()["rate"] == 0.5
    page.keyboard.press("f")
    page.wait_for_function("document.fullscreenElement?.matches('.tt-deck')")
    page.keyboard.press("f")
    page.wait_for_function("!document.fullscreenElement")

    page.get_by_label("Time in the rally").fill(str(len(rally.frames_s) - 3))
    tab.press("Loop")
    page.keyboard.press("Space")
    page.wait_for_function("document.querySelector('video').played.length === 2")
    expect(page.locator(".tt-player")).to_have_attribute("data-rally", "1")


def test_a_selection_plays_back_to_back_and_skips_the_rest(tab, spare_id, played):
    page = tab.open("match", match=spare_id, order="longest")
    page.get_by_role("link", name="Play 3 rallies").click()
    # By length the order is 1, 3, 2.
    for number in ("1", "3"):
        expect(page.locator(".tt-player")).to_have_attribute("data-rally", number)
        page.wait_for_function("!document.querySelector('video').paused")
        page.evaluate("const v = document.querySelector('video'); v.currentTime = 1e3")
    expect(page.get_by_role("heading", level=1)).to_have_text(re.compile("Rally 2"))
    page.evaluate("document.querySelector('video').pause()")
    page.locator("button.tt-stroke").first.click()
    assert_in_sync(tab.player(), played.rallies[1])
    tab.press("Previous rally")
    expect(page.locator(".tt-player")).to_have_attribute("data-rally", "3")


def test_the_html_file_plays_with_no_server(tab, browser, match_id, played, tmp_path):
    page = tab.open("rally", match=match_id, rally=2)
    tab.press("Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="This rally as one web page").click()
    download.value.save_as(tmp_path / "rally.html")

    offline = Tab(browser, "file:", offline=True)
    offline.page.goto((tmp_path / "rally.html").as_uri())
    offline.page.locator("button.tt-stroke").nth(1).click()
    assert_in_sync(offline.player(), played.rallies[1])
    offline.check()
    offline.context.close()
