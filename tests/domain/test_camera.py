import cv2
import numpy as np
import pytest

from tt3d.domain.camera import Camera, CameraTrack


def random_view(seed):
    rng = np.random.default_rng(seed)
    rvec = rng.normal((1.44, -1.47, 1.05), 0.1)
    tvec = rng.normal((0, 0, 9), 0.5)
    f, k1, offset_px = rng.uniform(700, 4000), rng.uniform(-0.2, 0.1), (seed * 30.0, seed * -20.0)
    camera = Camera(rvec, tvec, f, 1280, 720, k1, offset_px)
    return camera, rng.uniform((-1, -2, 0), (1, 2, 0.5), (20, 3))


@pytest.mark.parametrize("seed", range(8))
def test_projection_is_opencvs(seed):
    camera, points = random_view(seed)
    matrix = np.array([[camera.f, 0, 640 + 30 * seed], [0, camera.f, 360 - 20 * seed], [0, 0, 1]])
    lens = np.array([camera.k1, 0, 0, 0])
    expected = cv2.projectPoints(points, camera.rvec, camera.tvec, matrix, lens)[0][:, 0]
    assert camera.project(points) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_pixel_goes_back_to_its_point(seed):
    camera, points = random_view(seed)
    points[:, 2] = 0.02
    assert camera.on_plane(camera.project(points), 0.02) == pytest.approx(points, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_turning_swaps_the_ends_and_keeps_the_picture(seed):
    camera, points = random_view(seed)
    assert camera.turned().project(points * (-1, -1, 1)) == pytest.approx(camera.project(points))


def test_cropping_and_resizing_move_pixels_as_they_move_the_picture():
    camera, points = random_view(3)
    half = camera.cropped(100, 40, 400, 600).resized(200, 300)
    expected = (camera.project(points) - [100, 40]) / 2
    assert half.project(points) == pytest.approx(expected)
    assert CameraTrack.fixed(np.arange(20), half).project(points) == pytest.approx(expected)


def test_a_ray_above_the_horizon_meets_no_plane():
    camera = Camera(np.array([np.pi / 2, 0, 0]), np.array([0, 1.0, 5]), 1000, 1280, 720)
    assert np.isnan(camera.on_plane(np.array([640, 100]))).all()


def test_a_track_uses_the_nearest_frames_camera():
    (first, points), (second, _) = random_view(0), random_view(1)
    track = CameraTrack.of([0.0, 1.0], [first, second])
    assert track.sampled(np.array([-3, 0.4, 0.6, 7])).f.tolist() == [first.f] * 2 + [second.f] * 2
    assert track.project(points[:2])[1] == pytest.approx(track.at(1.0).project(points[1]))
