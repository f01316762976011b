import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.accuracy.calibration_simulated import film
from tests.web.browser.harness import point_in
from tt3d.domain.sport import TABLE_TENNIS, landmarks_m
from tt3d.simulation.hall import place_camera

pytestmark = pytest.mark.slow
SEEN = {2: "near-right-corner", 1: "near-left-corner", 7: "left-net-foot", 10: "left-post-top"}


def test_any_four_landmarks_can_be_marked_and_nonsense_is_refused(tab, library, played, tmp_path):
    camera = place_camera(TABLE_TENNIS.court, "oblique")
    blurred = cv2.GaussianBlur(film(played, camera, 1)[0].bgr, (0, 0), 30)
    cv2.imwrite(str(tmp_path / "fog.png"), blurred)
    page = tab.open("library")
    page.locator("input[type=file]").set_input_files(tmp_path / "fog.png")
    page.get_by_role("link", name="Mark the corners").click()
    page.wait_for_function("document.querySelector('.tt-corners img')?.naturalWidth")
    match_id, picture = tab.parameters["match"], page.locator(".tt-corners-room img")

    page.get_by_text("A corner is hidden or out of the picture").click()
    for label in ("Far right corner", "Far left corner", "Left net foot"):
        page.get_by_role("button", name=label, exact=True).click()
    expect(page.get_by_role("button", name="Analyse again with these marks")).to_be_disabled()
    page.get_by_role("button", name="Left post top", exact=True).click()
    handles = {n: page.locator(".tt-handle").nth(n - 1) for n in SEEN}
    picture.scroll_into_view_if_needed()
    tab.drag(point_in(handles[10]), point_in(picture, 0.9, 0.9))
    tab.press("Analyse again with these marks")
    expect(page.get_by_role("alert")).to_contain_text("No camera sees a table")

    points_m = landmarks_m(TABLE_TENNIS.court)
    wanted = {n: camera.project(points_m[name]) / [camera.w, camera.h] for n, name in SEEN.items()}
    picture.scroll_into_view_if_needed()
    for number, place in wanted.items():
        tab.drag(point_in(handles[number]), point_in(picture, *place))
    tab.press("Analyse again with these marks")
    expect(page.get_by_role("heading", level=1)).to_have_text("fog")

    (marked,) = library.matches.get(match_id).options.marked
    assert marked.landmarks == tuple(SEEN[number] for number in sorted(SEEN))
    expected = np.array([wanted[number] for number in sorted(SEEN)])
    assert np.array(marked.corners) == pytest.approx(expected, abs=0.01)
    library.matches.delete(match_id)


def test_the_other_table_of_a_hall_is_chosen_with_one_click(tab, library, data):
    page = tab.open("library")
    page.locator("input[type=file]").set_input_files(data / "hall-photos" / "tables" / "15-08.jpg")
    expect(page.get_by_role("heading", level=1)).to_have_text("15-08")
    match_id = tab.parameters["match"]

    def middle_px():
        while library.jobs.get(match_id).is_active:
            page.wait_for_timeout(200)
        return library.footage.shots(match_id)[0].camera.project(np.zeros(3))

    assert middle_px() == pytest.approx([358, 173], abs=10)
    page = tab.open("calibration", match=match_id)
    page.get_by_role("button", name="Analyse this table").first.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("15-08")
    assert middle_px() == pytest.approx([184, 115], abs=10)
    library.matches.delete(match_id)
