"""From the upload of a match without a board to its film with the right score."""

import json
from dataclasses import replace
from functools import partial

import av
import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.fakes.analysis import PERIOD_S, scripted_rally
from benchmarks.fakes.server import serving, wait_for
from tests.web.browser.harness import Tab
from tt3d.domain.options import Options
from tt3d.domain.rally import Score
from tt3d.exports.films import captions
from tt3d.library.library import Library

pytestmark = pytest.mark.slow

POINTS, MISSED = 12, 5
"""Ann, who stands on the left, loses the first point and wins the game 11-1."""
SCRIPT = {"points": POINTS, "missed": [MISSED], "unended": [0, 8, 11]}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
SIZE = (480, 270)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return Library(tmp_path_factory.mktemp("review"))


@pytest.fixture(scope="module")
def address(library):
    with serving(library.store.folders.root, {"SCRIPT": json.dumps(SCRIPT)}) as server:
        yield f"http://{server.host}"


def write_old_video(path, grey):
    """In MPEG-4 Part 2, which Chromium cannot play."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", 5)
        stream.width, stream.height = SIZE
        for number in range(round(5 * POINTS * PERIOD_S)):
            picture = np.full(SIZE[::-1], grey, np.uint8)
            picture[200:, number % 400 :][:, :40] = 255
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode())
    return path


class User:
    """Works the page by its keys alone, or by taps alone."""

    def __init__(self, page, has_keys):
        self.page, self.has_keys = page, has_keys

    def press(self, name, key=None):
        button = self.page.get_by_role("button", name=name).locator("visible=true").first
        if not self.has_keys:
            button.tap()
        elif key:
            self.page.keyboard.press(key)
        else:
            button.press("Enter")

    def answer(self, name):
        self.press(f"{name} won", "ArrowLeft" if name == "Ann" else "ArrowRight")

    def wait_until_saved(self):
        expect(self.page.locator(".tt-review")).to_have_attribute("data-saving", "false")

    def wait_for_video(self):
        self.page.wait_for_function(
            """() => !document.querySelector(".tt-waiting")
              && document.querySelector("video.tt-shown")?.videoWidth > 0"""
        )


def answer_the_doubts(user):
    """Truthfully. Returns how many there were."""
    answers, count = user.page.locator(".tt-answers"), 0
    while answers.is_visible():
        user.wait_for_video()
        index = int(float(answers.get_attribute("data-start")) // PERIOD_S)
        if "may be missing" in answers.inner_text() and index != MISSED - 1:
            user.press("No point", "n")
        else:
            user.answer("Ann" if index else "Bo")
        user.wait_until_saved()
        count += 1
        assert count <= POINTS
    return count


def shows_score(picture, score):
    """Whether the film's board is nearer to that score than to the one a point before."""
    rally, em = scripted_rally(0, points=POINTS), round(SIZE[1] / 29)

    def difference(score):
        board = captions.scoreboard(replace(rally, score=score), ["Ann", "Bo"], em).astype(float)
        seen = picture[em : em + board.shape[0], em : em + board.shape[1]]
        return np.abs(seen - board[..., :3])[board[..., 3] == 255].mean()

    return difference(score) < difference(Score((0, 0), (10, 1)))


@pytest.mark.parametrize("has_keys", [True, False], ids=["keyboard", "touch"])
def test_a_match_is_uploaded_reviewed_and_filmed(browser, address, library, tmp_path, has_keys):
    tab = Tab(browser, address, **({} if has_keys else PHONE))
    page = tab.open("library")
    user = User(page, has_keys)
    video = write_old_video(tmp_path / "club.mp4", 90 + has_keys)
    page.locator("input[type=file]").set_input_files(video)
    expect(page.get_by_role("button", name="doubts")).to_be_visible()
    match_id = tab.parameters["match"]
    rows = partial(library.rallies.rows, match_id)
    assert len(rows()) == POINTS - 1
    tab.settle()
    user.press("doubts")

    page.wait_for_function("document.querySelector('.tt-person img')?.naturalWidth > 0")
    page.get_by_role("textbox", name="Player A").fill("Ann")
    page.get_by_role("textbox", name="Player B").fill("Bo")
    user.press("Continue", "Enter")
    user.wait_until_saved()
    expect(page.get_by_role("button", name="Ann won")).to_contain_text("On the left")

    asked = page.locator(".tt-answers").get_attribute("data-start")
    user.answer("Bo")
    user.press("Undo", "u")
    user.wait_until_saved()
    expect(page.locator(".tt-answers")).to_have_attribute("data-start", asked)
    assert not any(row["is_corrected"] for row in rows())

    assert answer_the_doubts(user) < POINTS
    expect(page.get_by_role("status")).to_contain_text("No doubts remain")
    expect(page.get_by_role("table", name="Score")).to_have_text("Ann111Bo01")
    # The worker finds the added point's rally, and the user's word on it holds.
    wait_for(lambda: rows()[MISSED]["stroke_count"])
    assert [row["winner_side"] for row in rows()] == ["B", *"A" * 11]

    user.press("Make a film")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("checkbox", name="Names and score")).to_be_checked()
    expect(dialog.get_by_text("only likely")).to_have_count(0)
    user.press(f"Make the film: {POINTS} rallies")
    film = page.request.get(address + dialog.locator("video").get_attribute("src"))
    (tmp_path / "film.mp4").write_bytes(film.body())
    with av.open(str(tmp_path / "film.mp4")) as file:
        *_, last = file.decode(video=0)
    assert shows_score(last.to_ndarray(format="bgr24"), Score((1, 0), (11, 1)))
    tab.check()
    tab.context.close()


def test_no_quick_answer_is_lost_and_the_whole_video_is_edited(browser, address, library, tmp_path):
    video = write_old_video(tmp_path / "club.mp4", 60)
    match_id = library.jobs.submit_upload(video, video.name, Options()).match_id
    wait_for(lambda: library.jobs.get(match_id).state == "done")
    rows, tab = partial(library.rallies.rows, match_id), Tab(browser, address)
    page = tab.open("review", match=match_id, step="all")
    user = User(page, has_keys=True)
    user.wait_for_video()

    held = []
    page.route("**/state.json", lambda route: held.append(route), times=1)
    for key in "blaub":
        page.keyboard.press(key)
    expect(page.locator(".tt-review")).to_have_attribute("data-saving", "true")
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    user.wait_until_saved()
    said = [(row["winner_side"], row["is_let"]) for row in rows() if row["is_corrected"]]
    assert said == [("B", False), (None, True), ("B", False)]

    def go_to(t_s):
        page.get_by_label("Time in the video").fill(f"{t_s:g}")
        user.wait_for_video()

    user.press("Whole video")
    go_to(MISSED * PERIOD_S)
    page.keyboard.press("p")
    page.keyboard.press("Space")
    go_to(MISSED * PERIOD_S + 6)
    page.keyboard.press("a")
    wait_for(lambda: len(rows()) == POINTS and rows()[MISSED]["stroke_count"])
    go_to(rows()[6]["at_s"])
    for key, count in (("x", POINTS + 1), ("u", POINTS), ("j", POINTS - 1), ("u", POINTS)):
        page.keyboard.press(key)
        user.wait_until_saved()
        assert len(rows()) == count
    page.locator(".tt-tools").get_by_label("Hand of Player B").select_option("left")
    user.press("A new match starts here")
    user.wait_until_saved()
    first, second = library.matches.parts(match_id)
    assert (first.rally_count, second.rally_count) == (6, 6)
    assert {"B": "left"} in (first.details.hands, second.details.hands)
    tab.check()
    tab.context.close()
