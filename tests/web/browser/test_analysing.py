import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.fakes.analysis import write_video
from benchmarks.fakes.server import wait_for
from tests.web.browser.harness import film_frame_numbers, point_in

CLIP = "amman-101.mp4"

# Notes the video's time and the drawn ball at every animation frame, and whether a button is down.
RECORD = """() => {
  const [video, graph] = [document.querySelector("video"), document.querySelector(".tt-graph")];
  window.samples = [];
  let isDown = false;
  for (const name of ["pointerdown", "pointerup"]) {
    window.addEventListener(name, () => (isDown = name === "pointerdown"), true);
  }
  video.requestVideoFrameCallback(function note(_, { mediaTime }) {
    queueMicrotask(() => {
      const scene = graph._fullLayout.scene._scene;
      const [low, high] = scene.traces.ball.mesh.bounds;
      const ball = low.map((v, axis) => (v + high[axis]) / 2 / scene.dataScale[axis]);
      const sample = { time: mediaTime, ball, isDown, isDrawn: high[2] > low[2] };
      if (!video.paused && !video.seeking) samples.push(sample);
    });
    video.requestVideoFrameCallback(note);
  });
}"""
SEEN_IN_FLIGHT_WHILE_DRAGGING = (
    "new Set(samples.filter((s) => s.isDown && s.isDrawn).map((s) => s.time)).size >= 3"
)


def paste(tab, url):
    page = tab.open("library")
    page.get_by_label("Link to a video").fill(url)
    tab.press("Analyse")
    return page


def test_from_a_pasted_url_to_a_3d_rally_that_turns_while_it_plays(tab, library, data, publish):
    page = tab.open("library")
    page.get_by_label("Link to a video").fill(publish(data / "points" / CLIP))
    # Skeletons need a download, and the simulated rallies cover them.
    page.get_by_label("Players in 3D").uncheck()
    tab.press("Analyse")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator(".tt-job")).to_have_count(0, timeout=600_000)
    page.locator("a.tt-rally").first.click()
    before = tab.player()
    expect(page.get_by_text("There are no skeletons")).to_contain_text("Players in 3D")

    page.locator("button.tt-stroke").first.click()
    page.evaluate(RECORD)
    for name in ("0.25", "Loop", "Play"):
        tab.press(name)
    x, y = point_in(page.locator(".tt-scene"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y, steps=2)
    page.wait_for_function(SEEN_IN_FLIGHT_WHILE_DRAGGING)
    halfway = tab.player()
    page.mouse.move(x + 110, y + 20, steps=2)
    page.mouse.up()
    after = tab.player()
    tab.press("Pause")

    assert not after["paused"]
    for first, second in ((before, halfway), (halfway, after)):
        assert np.linalg.norm(np.subtract(first["eye"], second["eye"])) > 0.05
    rally = library.matches.load(tab.parameters["match"]).rallies[0]
    for sample in page.evaluate("samples"):
        ball = rally.ball_m[np.argmin(np.abs(rally.frames_s - rally.start_s - sample["time"]))]
        if np.isfinite(ball).all():
            assert sample["ball"] == pytest.approx(ball, abs=0.002)

    page = tab.open("calibration", match=tab.parameters["match"])
    expect(page.get_by_role("status").filter(has_text="The table found")).to_be_visible()


def test_an_analysis_shows_its_progress_and_can_be_cancelled_and_resumed(tab, library):
    match_id = library.jobs.submit_demo().match_id
    page = tab.open("match", match=match_id)
    expect(page.locator(".tt-job[data-state=running]")).to_be_visible()
    tab.press("Cancel")
    expect(page.locator(".tt-job")).to_contain_text("Cancelled")
    tab.press("Resume")
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    assert library.jobs.get(match_id).is_active
    library.matches.delete(match_id)
    expect(page.get_by_text("leads nowhere")).to_be_visible()


def test_what_is_not_a_link_is_refused_in_the_box(tab):
    page = paste(tab, "ftp://127.0.0.1/match.mp4")
    expect(page.get_by_role("alert")).to_contain_text("http")
    assert "match" not in tab.parameters


def test_a_dead_url_names_its_cause_and_can_be_tried_again_and_removed(
    tab, library, publish, clips
):
    page = paste(tab, publish(clips[0]) + ".gone.mp4")
    expect(page.get_by_role("alert")).to_contain_text("404")
    failed = library.jobs.get(tab.parameters["match"])
    tab.press("Try again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("404")

    page = tab.open("library")
    job = page.locator(f".st-key-job-{failed.match_id}")
    job.get_by_role("button", name="Remove").click()
    expect(job).to_have_count(0)


def test_an_upload_that_is_no_video_says_so(tab, tmp_path):
    (tmp_path / "notes.mp4").write_text("Not a video.")
    page = tab.open("library")
    page.locator("input[type=file]").set_input_files(tmp_path / "notes.mp4")
    expect(page.locator(".tt-error").filter(has_text="not a video").first).to_be_visible()


def test_a_video_with_no_table_leads_to_marking_its_corners(tab, library, tmp_path):
    film_frame_numbers(tmp_path / "hall #2.MP4", 50)
    page = tab.open("library")
    page.get_by_label("Sport").select_option("tennis-clay")
    page.get_by_role("textbox", name="From").fill("0:01")
    page.get_by_label("Players in 3D").uncheck()
    page.locator("input[type=file]").set_input_files(tmp_path / "hall #2.MP4")
    expect(page.get_by_role("heading", level=1)).to_have_text("hall #2")
    expect(page.get_by_role("alert")).to_contain_text("No court was found")
    page.get_by_role("link", name="Mark the corners").click()

    wanted = [(0.2, 0.8), (0.8, 0.8), (0.7, 0.3), (0.3, 0.3)]
    page.wait_for_function("document.querySelector('.tt-corners img')?.naturalWidth")
    for number, corner in enumerate(wanted, 1):
        handle = page.get_by_role("button", name=f"Corner {number}")
        tab.drag(point_in(handle), point_in(page.get_by_alt_text("A frame of the video"), *corner))
    first_job = library.jobs.get(tab.parameters["match"])
    tab.press("Analyse again with these corners")
    expect(page.get_by_role("heading", level=1)).to_have_text("hall #2")

    record = library.matches.get(first_job.match_id)
    assert (record.sport, record.options.start_s) == ("tennis-clay", 1.0)
    assert np.array(record.options.marked[0].corners) == pytest.approx(np.array(wanted), abs=0.01)
    assert record.job.id != first_job.id
    library.matches.delete(record.id)


def test_several_files_are_separate_videos_or_one_recording(tab, library, tmp_path):
    paths = [write_video(tmp_path / f"part {n}.mp4", 1, seed=n) for n in (10, 9)]
    known = {job.match_id for job in library.jobs.unfinished()}
    page = tab.open("library")
    page.locator("input[type=file]").set_input_files(paths)
    expect(page.get_by_text("2 files: part 9.mp4, part 10.mp4")).to_be_visible()
    tab.press("Separate videos")
    for title in ("part 9", "part 10"):
        expect(page.locator(".tt-job a").filter(has_text=title)).to_be_visible()

    page.locator("input[type=file]").set_input_files(paths)
    tab.press("Parts of one recording")
    page.wait_for_url("**/match?*")
    joined = wait_for(lambda: library.matches.get(tab.parameters["match"]).duration_s)
    assert (joined, library.matches.get(tab.parameters["match"]).title) == (16, "part 9")
    for match_id in {job.match_id for job in library.jobs.unfinished()} - known:
        library.matches.delete(match_id)


def test_a_new_analysis_that_failed_can_be_dismissed(tab, library, spare_id):
    library.jobs.analyse_again(spare_id)
    page = tab.open("match", match=spare_id)
    expect(page.get_by_role("alert")).to_contain_text("no longer there")
    tab.press("Keep the old results")
    expect(page.locator(".tt-job")).to_have_count(0)
    assert library.jobs.get(spare_id).state == "done"
