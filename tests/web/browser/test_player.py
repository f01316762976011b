import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.browser.harness import Tab, point_in

pytestmark = pytest.mark.slow

INK = """(selector) => {
  const canvas = document.querySelector(selector);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, n) => n % 4 === 3 && value).length;
}"""

LABELS = ".tt-scene > canvas:last-of-type"
SIDE_M = 2 * (1.37 + 1.1 * 4.5)

# Through the matrices that Plotly draws with: nothing is cut off, and one way the pane is filled.
IS_FRAMED = """() => {
  const { traces, glplot } = document.querySelector(".tt-graph")._fullLayout.scene._scene;
  const { model, view, projection } = glplot.cameraParams;
  const apply = (v, m) => [0, 1, 2, 3].map((r) => v.reduce((s, x, c) => s + m[4 * c + r] * x, 0));
  const table = traces.court.mesh.positions.filter(([, , z]) => z === 0);
  const seen = [...table, ...traces.players.mesh.positions].map((point) =>
    [model, view, projection].reduce(apply, [...point, 1]),
  );
  const places = [0, 1].map((axis) => seen.map((point) => point[axis] / point[3]));
  const filled = places.map((some) => (Math.max(...some) - Math.min(...some)) / 2);
  return places.flat().every((place) => Math.abs(place) < 1.02) && Math.max(...filled) > 0.6;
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

    page.get_by_text("More views").click()
    tab.press("Behind Player B")
    assert np.sign(tab.player()["eye"][1]) == -rally.a_end

    with_path = page.evaluate(INK, ".tt-video canvas")
    page.get_by_text("Show", exact=True).click()
    tab.press("Skeletons")
    assert page.evaluate(INK, ".tt-video canvas") > with_path > 0
    tab.press("Skeletons")
    page.keyboard.press("o")
    assert page.evaluate(INK, ".tt-video canvas") == 0

    ghost = "document.querySelector('.tt-graph').data.find((t) => t.uid === 'ghost').x.length"
    assert page.evaluate(ghost) == 3
    tab.press("Path without spin")
    assert page.evaluate(ghost) > 10
    page.get_by_text("Show", exact=True).click()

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
    tab.press("Share")
    with page.expect_download() as download:
        page.get_by_role("link", name="This rally as one web page").click()
    download.value.save_as(tmp_path / "rally.html")

    offline = Tab(browser, "file:", offline=True)
    offline.page.goto((tmp_path / "rally.html").as_uri())
    offline.page.locator("button.tt-stroke").nth(1).click()
    assert_in_sync(offline.player(), played.rallies[1])
    offline.check()
    offline.context.close()


def test_every_preset_fills_the_pane_with_the_table_and_the_players(tab, match_id, played):
    rally = played.rallies[0]
    page = tab.open("rally", match=match_id, t=rally.strokes[2].hit_s, stage="3d")
    tab.player()
    for key in "12345":
        page.keyboard.press(key)
        page.wait_for_function(IS_FRAMED)
    page.keyboard.press("7")
    head_m = rally.players[[p.end for p in rally.players].index(-rally.a_end)].joints_m[:, 3]
    shown = tab.player()
    assert np.linalg.norm(np.array(shown["eye"]) * SIDE_M - head_m[shown["frame"]]) < 0.8
    page.keyboard.press("s")
    page.wait_for_function(
        "!location.search.includes('stage') && location.search.includes('eyes-b')"
    )


def test_the_scene_turns_while_it_plays_and_labels_what_is_pointed_at(tab, match_id):
    page = tab.open("rally", match=match_id, rally=1, camera="side")
    tab.player()
    assert page.evaluate(INK, LABELS) == 0
    page.locator("button.tt-stroke").nth(1).hover()
    assert page.evaluate(INK, LABELS) > 0

    tab.press("0.25")
    page.keyboard.press("Space")
    before, scene = tab.player(), page.locator(".tt-scene")
    tab.drag(point_in(scene, 0.3), point_in(scene, 0.6))
    after = tab.player()
    assert np.linalg.norm(np.subtract(after["eye"], before["eye"])) > 0.1
    page.wait_for_function(f"document.querySelector('.tt-player').dataset.frame > {after['frame']}")
    assert tab.player()["eye"] == pytest.approx(after["eye"], abs=0.1)
    expect(page.get_by_role("button", name="Side", exact=True)).to_have_attribute(
        "aria-pressed", "false"
    )

    page.locator("button.tt-stroke").nth(1).click()
    page.get_by_text("Show", exact=True).click()
    tab.press("Usual answers")
    expect(page.locator(".tt-remark")).to_contain_text("usual")
    tab.press("Usual answers")


def test_a_finger_turns_the_scene_and_the_wheel_zooms_it(tab, match_id):
    page = tab.open("rally", match=match_id, rally=1, camera="side")
    side, (x, y) = (
        page.get_by_role("button", name="Side", exact=True),
        point_in(page.locator(".tt-scene")),
    )
    before = tab.player()["eye"]
    page.mouse.move(x, y)
    page.mouse.wheel(0, -200)
    expect(side).to_have_attribute("aria-pressed", "false")
    assert np.linalg.norm(tab.player()["eye"]) < 0.95 * np.linalg.norm(before)

    side.click()
    expect(side).to_have_attribute("aria-pressed", "true")
    x, y = point_in(page.locator(".tt-scene"))
    touch = tab.context.new_cdp_session(page)
    for kind, places in (("Start", [x]), ("Move", [x + 40]), ("Move", [x + 80]), ("End", [])):
        points = [{"x": place, "y": y} for place in places]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(side).to_have_attribute("aria-pressed", "false")


def test_a_stroke_among_many_in_3d_opens_its_rally(tab, spare_id):
    page = tab.open("placement", match=spare_id, view="3d")
    page.wait_for_selector(".tt-stroke-scene .tt-graph canvas")
    places = (point_in(page.locator(".tt-stroke-scene"), 0.5, n / 20) for n in range(4, 16))
    place = next(at for at in places if page.mouse.move(*at) or page.evaluate(INK, LABELS))
    page.mouse.click(*place)
    assert tab.player()["frame"] > 0


def test_a_point_without_3d_plays_its_video_alone(tab, library, spare_id, played):
    end_s = played.rallies[0].end_s
    library.corrections.add_point(spare_id, end_s + 0.2, end_s + 1.2, "A")
    page = tab.open("rally", match=spare_id, rally=2)
    expect(page.get_by_text("This point has no 3D")).to_be_visible()
    expect(page.locator(".tt-scene")).to_be_hidden()
    page.keyboard.press("n")
    assert tab.player()["vertices"]["players"] > 500
