import json

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.calibration import corner_error_px
from tt3d.calibration.shots import find_shots
from tt3d.domain.frame import Frame
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.video.decoding import Video


@pytest.mark.parametrize("name", ["lyon-05", "lyon-19", "lyon-29", "lyon-43", "lyon-45"])
def test_unseen_stills_are_calibrated(data, name):
    corners_px = json.loads((data / "tables" / "corners.json").read_text())[f"{name}.jpg"]
    frame = Frame.of(0.0, cv2.imread(str(data / "tables" / f"{name}.jpg")))
    assert corner_error_px(find_shots([frame], TABLE_TENNIS)[0].cameras[0], corners_px) < 3.5


def test_close_ups_between_two_points_get_no_camera(data):
    shots = find_shots(Video(data / "broadcast" / "lima-variable-rate.mp4").frames(), TABLE_TENNIS)
    first, last = (shot for shot in shots if shot.cameras)
    assert (first.end_s, last.start_s) == pytest.approx((3.6, 8.3), abs=0.15)
    assert first.cameras[0].position_m == pytest.approx(last.cameras[0].position_m, abs=0.7)


def test_a_zooming_camera_stays_on_the_lines(data):
    video = Video(data / "broadcast" / "frankfurt-moving-camera.mp4")
    (shot,) = find_shots(video.frames(4, 8), TABLE_TENNIS)
    assert shot.is_moving
    assert shot.confidence > 0.8
    assert np.ptp(shot.cameras.positions_m, axis=0).max() < 0.2


@pytest.mark.parametrize("name", ["rally-3", "rally-4", "rally-6"])
def test_tennis_broadcasts_are_filmed_from_behind_the_baseline(data, name):
    (shot,) = find_shots(Video(data / "tennis" / f"{name}.mp4").frames(0, 0.3), TENNIS)
    x_m, y_m, z_m = shot.cameras[0].position_m
    assert shot.confidence > 0.85
    assert abs(x_m) < 1
    assert -60 < y_m < -25
    assert 6 < z_m < 15


@pytest.mark.parametrize("name", ["rally-3", "rally-4", "rally-6"])
def test_a_tennis_court_is_no_table(data, name):
    (shot,) = find_shots(Video(data / "tennis" / f"{name}.mp4").frames(0, 0.3), TABLE_TENNIS)
    assert shot.cameras is None


@pytest.mark.slow
def test_one_phone_gets_one_focal_length_from_two_parts_of_a_table(data):
    video = Video(data / "practice" / "portrait-table-cut.mp4")
    (corner_cut,), (end_cut,) = (find_shots([video.frame_at(t_s)], TABLE_TENNIS) for t_s in (2, 10))
    assert min(corner_cut.confidence, end_cut.confidence) > 0.85
    assert end_cut.cameras.f == pytest.approx(corner_cut.cameras.f, rel=0.05)
    assert end_cut.cameras.positions_m[0] == pytest.approx([2.2, -1.8, 0.74], abs=0.15)


@pytest.mark.slow
def test_a_rail_across_the_top_is_not_taken_for_its_end(data):
    shots = find_shots(Video(data / "practice" / "machine-drill.mp4").frames(9, 10), TABLE_TENNIS)
    # The rail crosses the centre line at u = 170; the top goes on to the picture's left edge.
    assert max(shot.cameras[0].project(np.array([0, -1.37, 0]))[0] for shot in shots) < 40
