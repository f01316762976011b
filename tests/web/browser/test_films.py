import av
import pytest
from playwright.sync_api import expect

from tt3d.web.server.urls import download_url

pytestmark = pytest.mark.slow


def test_a_starred_rally_is_cut_filmed_played_and_saved(tab, library, spare_id, played, tmp_path):
    page, rally = tab.open("rally", match=spare_id, rally=2), played.rallies[1]
    tab.press("Star")
    expect(page.get_by_role("button", name="Starred")).to_be_visible()
    tab.press("Note and cut")
    page.get_by_label("Note", exact=True).fill("<b>Lucky</b> net")
    page.get_by_label("After", exact=True).fill("-1")
    tab.press("Save")
    expect(page.locator(".tt-rally-note")).to_contain_text("<b>Lucky</b> net")
    page.keyboard.press("Escape")

    page = tab.open("match", match=spare_id)
    tab.press("Share")
    tab.press("Make a film")
    dialog = page.get_by_role("dialog").filter(has_text="Largest size")
    dialog.get_by_text("Starred").click()
    expect(dialog.get_by_role("button", name="Make the film: 1 rally")).to_be_visible()
    expect(dialog.get_by_role("checkbox", name="Names and score")).to_be_checked()
    tab.settle()
    tab.press("Make the film")
    tab.press("Cancel")
    tab.press("Make the film")
    expect(dialog.get_by_label("Progress of the film")).to_be_visible()

    film = dialog.locator("video")
    film.evaluate("(video) => ((video.muted = true), video.play())")
    page.wait_for_function("document.querySelector('.tt-film video').ended")
    length_s = film.evaluate("(video) => video.duration")
    assert length_s == pytest.approx(rally.end_s - rally.start_s - 1, abs=0.05)
    with page.expect_download() as download:
        dialog.get_by_role("link", name="Save the film").click()
    assert download.value.suggested_filename == "Spare-002-reel.mp4"
    with av.open(str(download.value.path())) as file:
        assert file.streams.audio and file.duration == pytest.approx(1e6 * length_s, abs=5e4)
    with page.expect_download() as download:
        tab.press("Chapters")
    assert download.value.path().read_text().endswith(": (b)Lucky(/b) net\n")


def test_a_link_shows_its_picture_in_a_chat_and_before_its_video_loads(tab, match_id, played):
    at_s = played.rallies[1].strokes[1].hit_s
    head = tab.page.request.get(f"{tab.address}/rally?match={match_id}&t={at_s}").text()
    assert "<title>Rally 2 · Club final</title>" in head
    preview = tab.page.request.get(tab.address + download_url(match_id, "preview.jpg", at_s))
    assert preview.body().startswith(b"\xff\xd8")

    # The video may be asked for after its picture has come, and more than once.
    held, is_open = [], False
    tab.page.route(
        "**/play.mp4*", lambda route: route.continue_() if is_open else held.append(route)
    )
    page = tab.open("rally", match=match_id, t=at_s)
    page.wait_for_function("document.querySelector('.tt-video img')?.naturalWidth === 320")
    is_open = True
    for route in held:
        route.continue_()
    expect(page.locator(".tt-video img")).to_have_count(0)
