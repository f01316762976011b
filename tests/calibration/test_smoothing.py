import numpy as np

from tt3d.calibration.fit.view import AZIMUTH, K1, LOG_SCALE, SIZE, STAND, Correspondences, U, View
from tt3d.calibration.follow.smoothing import Measurement, smooth
from tt3d.domain.sport import TABLE_TENNIS

CORNERS_M = TABLE_TENNIS.court.corners_m
TIMES_S = np.arange(75) / 25
START = View(np.array([-0.7, 0.3, 2.2, 0, 0, 0, -2, 0]), 1280, 720)


def path(rates):
    values = np.tile(START.values, (len(TIMES_S), 1))
    for index, rate in rates.items():
        values[:, index] += rate * TIMES_S
    return values


def measure(values, wild=()):
    rng, measurements = np.random.default_rng(0), []
    for index, (t_s, row) in enumerate(zip(TIMES_S, values, strict=True)):
        view = View(row, 1280, 720)
        seen_px = view.project(CORNERS_M) + rng.normal(0, 0.3, (4, 2))
        information, pull = Correspondences.of_points(CORNERS_M, seen_px, 0.3).equations(
            view, np.inf
        )
        view = view.moved((index in wild) * 0.01 * np.eye(SIZE)[U])
        measurements.append(Measurement(t_s, view, information, pull))
    return measurements


def worst_px(values, truth):
    return np.abs(
        START.project_each(values, CORNERS_M) - START.project_each(truth, CORNERS_M)
    ).max()


def test_a_camera_that_pans_and_zooms_keeps_one_stand():
    truth = path({U: 0.03, LOG_SCALE: 0.1})
    values = smooth(measure(truth))
    assert np.ptp(values[:, STAND], axis=0).max() < 1e-4
    assert np.abs(values - truth)[:, :K1].max() < 0.005


def test_a_camera_on_a_rail_is_followed():
    truth = path({AZIMUTH: 0.1})
    assert worst_px(smooth(measure(truth)), truth) < 0.8


def test_wild_frames_are_left_out():
    truth = path({U: 0.03})
    assert worst_px(smooth(measure(truth, wild={20, 50})), truth) < 1.0
