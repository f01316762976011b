import json
import pickle
from functools import cache

import cv2
import numpy as np
import pytest

import tt3d
from benchmarks.accuracy.calibration import corner_error_px
from benchmarks.accuracy.hall_tables import LEAST_COVERED, score_clip
from tests.video.footage import write
from training.table.rendering import paint_person
from tt3d.calibration.correction import turned
from tt3d.calibration.find.calibrators import Calibrator
from tt3d.calibration.shots import find_shots
from tt3d.calibration.still import FIXED_SHARE
from tt3d.domain.camera import NO_CORRECTION, MarkedCorners, PictureCorrection
from tt3d.domain.errors import NoTableError
from tt3d.domain.options import Options
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.pipeline.survey import calibrate, survey, tables_in
from tt3d.video.decoding import Video

CORNERS_M = TABLE_TENNIS.court.corners_m


@cache
def picture_of(path):
    return Video(path).frame_at(1.0).bgr


def filmed(path, bgr):
    """A fifth of a second of one picture, with no tags."""
    bgr = np.ascontiguousarray(bgr)
    return Video(write(path, np.arange(5) / 25, draw=lambda _: bgr))


@pytest.mark.parametrize("name", ["corner-a-285", "corner-b-392", "end-on-a-080", "studio-b-044"])
def test_a_hall_clip_gets_the_labelled_table(data, name):
    label = json.loads((data / "halls" / "labels.json").read_text())[f"{name}.mp4"]
    share, _ = score_clip(data / "halls" / f"{name}.mp4", np.array(label["corners_px"]))
    assert share >= LEAST_COVERED


def test_every_part_of_a_still_video_gets_one_camera_without_a_search(data, monkeypatch):
    video = Video(data / "halls" / "end-on-a-046.mp4")
    found = pickle.loads(pickle.dumps(survey(video, Options())))
    assert found.views[0].share >= FIXED_SHARE
    assert (found.correction, found.warnings) == (NO_CORRECTION, ())
    monkeypatch.setattr(Calibrator, "find_each", lambda *_: pytest.fail("It searched again."))
    (early,), (late,) = (
        find_shots(video.frames(t_s, t_s + 2), TABLE_TENNIS, still=found.views) for t_s in (1, 6)
    )
    assert not early.is_moving
    assert early.cameras[0].project(CORNERS_M) == pytest.approx(late.cameras[-1].project(CORNERS_M))


def test_the_table_is_the_one_where_the_ball_bounces(data, tmp_path):
    """People move at both ends of the larger table too, in pictures that are out of order."""
    live = [frame.bgr for frame in Video(data / "halls" / "studio-a-197.mp4").frames()]
    order = np.random.default_rng(0).permutation(len(live))
    label = json.loads((data / "halls" / "labels.json").read_text())["studio-a-197.mp4"]

    def draw(t_s):
        n = round(30 * t_s)
        idle = cv2.resize(live[order[n - n % 15]][18:-18, 32:-32], (640, 360))
        return np.hstack([idle, live[n]])

    video = Video(write(tmp_path / "two.mp4", np.arange(len(live)) / 30, draw=draw))
    middle_px = survey(video, Options()).views[0].fit.view.project(CORNERS_M).mean(axis=0)
    assert middle_px - [640, 0] == pytest.approx(np.mean(label["corners_px"], axis=0), abs=10)


def test_a_table_that_a_player_mostly_hides_is_taken_and_not_its_neighbour(data, tmp_path):
    path = data / "halls" / "end-on-a-046.mp4"
    (clear,) = survey(Video(path), Options()).views
    hidden = clear.bgr.copy()
    paint_person(hidden, np.array([300.0, 200.0]), 330, np.random.default_rng(0))
    write(tmp_path / "a.mp4", np.arange(13) / 25, draw=lambda t: hidden if t < 0.35 else clear.bgr)
    (view,) = survey(Video(tmp_path / "a.mp4"), Options()).views
    assert corner_error_px(view.fit.view.camera, clear.fit.view.project(CORNERS_M)) < 5


def test_a_moving_camera_has_no_still_view_of_the_whole_video(data):
    found = survey(Video(data / "broadcast" / "frankfurt-moving-camera.mp4"), Options())
    assert all(view.share < FIXED_SHARE for view in found.views)
    assert (found.correction, found.warnings) == (NO_CORRECTION, ())


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_video_that_is_not_upright_is_turned(data, tmp_path, turns):
    bgr = picture_of(data / "halls" / "corner-a-285.mp4")
    found = survey(filmed(tmp_path / "a.mp4", turned(bgr, -turns)), Options())
    assert found.correction == PictureCorrection(turns)
    assert ("upside down" if turns == 2 else "on its side") in found.warnings[0]
    assert found.views[0].fit.view.project(np.zeros(3)) == pytest.approx([366, 191], abs=8)


def test_a_photo_on_its_side_gets_the_camera_of_the_picture_as_it_is(data, tmp_path):
    corners_px = json.loads((data / "tables" / "corners.json").read_text())["lyon-19.jpg"]
    bgr = cv2.imread(str(data / "tables" / "lyon-19.jpg"))
    cv2.imwrite(str(tmp_path / "a.jpg"), turned(bgr, 1))
    camera, stretch = calibrate(tmp_path / "a.jpg", TABLE_TENNIS)
    turned_px = np.array([[len(bgr) - 1 - v, u] for u, v in corners_px])
    assert corner_error_px(camera, turned_px) * camera.w / 1280 < 4
    assert stretch is None


@pytest.mark.parametrize("name", ["durban-main-021", "tunis-081", "european-teams-201"])
@pytest.mark.parametrize("widening", [3 / 4, 4 / 3])
def test_a_stretch_is_undone_from_the_side_a_corner_and_an_end(data, tmp_path, name, widening):
    bgr = picture_of(data / "points" / f"{name}.mp4")
    true, size = (bgr[:, 160:1120], (1280, 720)) if widening < 1 else (bgr, (960, 720))
    found = survey(filmed(tmp_path / "a.mp4", cv2.resize(true, size)), Options())
    assert found.correction.widening == pytest.approx(widening)
    assert found.views[0].bgr.shape == true.shape
    assert f"changed to {widening:.0%}" in found.warnings[0]


def test_a_stretch_that_a_club_net_does_not_show_is_not_taken_for_a_slow_clock(data, tmp_path):
    frames = Video(data / "halls" / "studio-b-044.mp4").frames(0.0, 5.0)
    wide = {frame.t_s: cv2.resize(frame.bgr[:, 80:560], (640, 360)) for frame in frames}
    path = write(tmp_path / "a.mp4", np.array(list(wide)), list(wide), fps=30, draw=wide.get)
    match = tt3d.analyse(path, players=False)
    [rally] = match.rallies
    assert rally.time_scale == 1
    # As in the clip itself. Taken for a slow clock, it has 12.
    assert rally.strokes[3].speed_m_s == pytest.approx(10, abs=1)
    assert any("too wide" in warning for warning in match.warnings)


def test_a_picture_that_was_cut_to_another_shape_is_not_called_stretched(data, tmp_path):
    bgr = picture_of(data / "points" / "tunis-081.mp4")
    assert survey(filmed(tmp_path / "a.mp4", bgr[:, 60:1020]), Options()).stretch is None


@pytest.mark.parametrize("name", ["03-04", "15-33", "15-39"])
def test_a_net_that_stands_off_the_middle_is_no_sign_of_a_stretch(data, name):
    found = survey(Video(data / "hall-photos" / "tables" / f"{name}.jpg"), Options())
    assert found.views
    assert found.stretch is None


def test_the_other_table_of_a_photo_can_be_listed_and_marked(data):
    video = Video(data / "hall-photos" / "tables" / "15-08.jpg")
    first, other, *_ = tables_in(video, 0.0, Options())
    assert corner_error_px(calibrate(video.path, TABLE_TENNIS)[0], first.project(CORNERS_M)) < 2
    corners_px = other.project(CORNERS_M)
    marks = MarkedCorners(0.0, tuple(map(tuple, corners_px / [other.w, other.h])))
    (view,) = survey(video, Options(marked=(marks,))).views
    assert view.is_marked
    assert corner_error_px(view.fit.view.camera, corners_px) < 4


def test_a_hall_with_no_table_gets_no_camera_and_no_false_cause(data):
    with pytest.raises(NoTableError, match="If the video shows one"):
        calibrate(data / "hall-photos" / "no-table" / "22-03.jpg", TABLE_TENNIS)
