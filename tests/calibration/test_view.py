import numpy as np
import pytest

from benchmarks.accuracy.calibration_simulated import camera_errors, random_camera
from tt3d.calibration.find.table import find_corners
from tt3d.calibration.fit.pose import is_turned, views_from_corners
from tt3d.calibration.fit.view import K1, SIZE, View
from tt3d.domain.sport import TABLE_TENNIS

COURT = TABLE_TENNIS.court


@pytest.mark.parametrize("seed", range(10))
def test_a_view_and_its_camera_project_alike(seed):
    rng = np.random.default_rng(seed)
    view = View.of(random_camera(rng)).moved(-0.1 * np.eye(SIZE)[K1])
    points_m = rng.uniform(-1.5, 1.5, (20, 3))
    assert view.project(points_m) == pytest.approx(view.camera.project(points_m))
    assert View.of(view.camera).values == pytest.approx(view.values)


def test_slopes_predict_a_small_step():
    rng = np.random.default_rng(0)
    view, step = View.of(random_camera(rng)), rng.normal(0, 1e-3, SIZE)
    uv_px, slopes = view.linearised(COURT.corners_m)
    assert uv_px + slopes @ step == pytest.approx(
        view.moved(step).project(COURT.corners_m), abs=0.01
    )


@pytest.mark.parametrize("seed", range(20))
def test_four_corners_in_any_order_give_the_camera(seed):
    rng = np.random.default_rng(seed)
    truth = random_camera(rng)
    corners_px = rng.permutation(truth.project(COURT.corners_m))
    views = views_from_corners(corners_px, COURT, truth.w, truth.h, sd_px=0.05)
    focal, rotation_deg = camera_errors(views[0].camera, truth)
    assert focal < 0.01
    assert rotation_deg < 0.1


def test_corners_on_a_line_give_no_camera():
    corners_px = np.array([[100, 300], [300, 300], [500, 300], [700, 300.0]])
    assert views_from_corners(corners_px, COURT, 1280, 720, sd_px=1) == []


@pytest.mark.parametrize("azimuth_deg", [-95, -90, -85, -45, 0, 45, 70])
def test_cameras_on_one_side_or_behind_an_end_share_a_world(azimuth_deg):
    view = View(np.array([np.radians(azimuth_deg), 0.3, 2, 0, 0, 0, -2, 0]), 1280, 720)
    assert not is_turned(view)
    assert is_turned(View.of(view.camera.turned()))


def test_a_corner_that_a_player_hides_is_found_where_the_edges_meet():
    corners_px = np.array([[300, 400], [700, 440], [820, 330], [520, 310.0]])
    sides = np.linspace(corners_px, np.roll(corners_px, -1, axis=0), 300, axis=1).reshape(-1, 2)
    bitten = sides[np.linalg.norm(sides - corners_px[1], axis=1) > 45]
    apart_px = np.linalg.norm(find_corners(bitten)[:, None] - corners_px, axis=-1)
    assert apart_px.min(axis=0).max() < 3
