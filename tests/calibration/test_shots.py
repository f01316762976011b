import weakref
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.calibration import corner_error_px
from benchmarks.accuracy.calibration_simulated import camera_errors, film
from tt3d.calibration.fit.view import View
from tt3d.calibration.overlay import draw_court
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.frame import Frame
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.simulation.match import simulate_match

CORNERS_M = TABLE_TENNIS.court.corners_m


def frames_of(pictures, fps=5):
    return [Frame.of(index / fps, bgr) for index, bgr in enumerate(pictures)]


def shots_of(pictures, fps=5, **options):
    return find_shots(frames_of(pictures, fps), TABLE_TENNIS, **options)


def miss_px(found, truth):
    return corner_error_px(found, truth.project(CORNERS_M))


def refilmed(bgr, camera, other):
    """The picture that another camera in the same place would take."""
    grid_px = np.stack(np.meshgrid(np.arange(161), np.arange(91)), axis=-1) * 8.0
    source_px = camera.project(camera.position_m + other.rays(grid_px)).astype(np.float32)
    eighth = np.array([[8, 0, 0], [0, 8, 0.0]])
    return cv2.remap(bgr, cv2.warpAffine(source_px, eighth, (1280, 720)), None, cv2.INTER_LINEAR)


def panned(camera, angle_rad, zoom=1.0):
    turn = Rotation.from_rotvec([0.2 * angle_rad, angle_rad, 0])
    rvec = (turn * Rotation.from_rotvec(camera.rvec)).as_rotvec()
    return replace(camera, rvec=rvec, tvec=turn.apply(camera.tvec), f=camera.f * zoom)


def marks_of(corners_px, t_s=0.0):
    return MarkedCorners(t_s, tuple(map(tuple, corners_px / [1280, 720])))


def test_no_frames_give_no_shots():
    assert shots_of([]) == []


@pytest.mark.parametrize("size", [(1, 1), (9, 16), (720, 1280), (1280, 40)])
def test_a_blank_picture_of_any_size_has_no_camera(size):
    (shot,) = shots_of([np.zeros((*size, 3), np.uint8)] * 12)
    assert (shot.cameras, shot.confidence) == (None, 0)


@pytest.mark.parametrize("name", ["side", "oblique", "back"])
def test_a_still_camera_is_recovered(views, name):
    truth, pictures = views[name]
    (shot,) = shots_of(pictures)
    focal, rotation_deg = camera_errors(shot.cameras[0], truth)
    assert focal < 0.03
    assert rotation_deg < 1
    assert miss_px(shot.cameras[0], truth) < 0.7
    assert (len(shot.cameras), shot.is_moving) == (len(pictures), False)
    assert shot.confidence > 0.7
    assert shot.cameras.k1 == 0


def test_shots_cover_every_frame_and_keep_their_ends_across_cuts(views, crowd):
    (side, first), (oblique, second) = views["side"], views["oblique"]
    shots = shots_of([*first, crowd, crowd, *second, *first], fps=1)
    assert [(shot.start_s, shot.end_s) for shot in shots] == [(0, 4), (5, 6), (7, 11), (12, 16)]
    assert shots[1].cameras is None
    for shot, truth in zip(shots, (side, None, oblique, side), strict=True):
        if truth:
            assert shot.cameras[0].position_m == pytest.approx(truth.position_m, abs=0.3)


def test_a_close_up_of_one_corner_has_no_camera(views):
    camera, pictures = views["oblique"]
    (shot,) = shots_of([refilmed(pictures[0], camera, panned(camera, 0.12, zoom=5))])
    assert shot.cameras is None


def test_pan_and_zoom_are_followed_between_two_rests(views):
    camera, pictures = views["oblique"]
    shares = (1 - np.cos(np.pi * np.clip(np.arange(-14, 46) / 30, 0, 1))) / 2
    truths = [panned(camera, 0.1 * share, 1 + 0.25 * share) for share in shares]
    (shot,) = shots_of([refilmed(pictures[0], camera, truth) for truth in truths], fps=12)
    assert shot.is_moving
    assert len(shot.cameras) == len(truths)
    assert max(miss_px(shot.cameras[i], truth) for i, truth in enumerate(truths)) < 1
    assert shot.cameras.f == pytest.approx([truth.f for truth in truths], rel=0.03)


def test_a_camera_that_pans_away_loses_its_table(views):
    camera, pictures = views["side"]
    truths = [panned(camera, angle) for angle in np.cumsum(np.minimum(np.arange(50) / 500, 0.015))]
    seen, *later = shots_of([refilmed(pictures[0], camera, truth) for truth in truths], fps=12)
    assert miss_px(seen.cameras[-1], truths[len(seen.cameras) - 1]) < 2
    assert later
    assert all(shot.cameras is None for shot in later)


@pytest.mark.parametrize("hidden", [range(0, 12), range(10, 20)])
def test_a_still_camera_outlasts_whatever_stands_before_the_table(views, hidden):
    truth, pictures = views["side"]
    blocked = pictures[0].copy()
    left, top, w, h = cv2.boundingRect(truth.project(CORNERS_M).astype(np.float32))
    blocked[top - 25 : top + h + 5, left - 5 : left + w + 5] = (110, 75, 90)
    (shot,) = shots_of([blocked if index in hidden else pictures[0] for index in range(30)])
    assert len(shot.cameras) == 30
    assert miss_px(shot.cameras[15], truth) < 1


def test_a_wide_lens_gets_its_radial_term(match):
    straight = View(np.array([-0.2, 0.5, 0.85, 0, 0, 0.03, -1.7, 0]), 1280, 720).camera
    bent = replace(straight, f=1.15 * straight.f, k1=-0.12)
    pictures = [refilmed(frame.bgr, straight, bent) for frame in film(match, straight, 3)]
    found = shots_of(pictures)[0].cameras[0]
    assert found.k1 == pytest.approx(bent.k1, abs=0.03)
    assert found.f == pytest.approx(bent.f, rel=0.03)


def test_few_frames_are_held_however_long_the_video(views, crowd):
    alive, most = weakref.WeakSet(), []

    def frames(bgr):
        small = cv2.resize(bgr, (640, 360), interpolation=cv2.INTER_AREA)
        for index in range(400):
            alive.add(frame := Frame.of(index / 10, small))
            most.append(len(alive))
            yield frame

    for bgr in (crowd, views["side"][1][0]):
        assert len(find_shots(frames(bgr), TABLE_TENNIS)) == 1
    assert max(most) < 80


@pytest.fixture(scope="module")
def two_tables(views):
    """The table in play, and a smaller one in a corner of the picture with its corners."""
    camera, pictures = views["side"]
    bgr = pictures[0].copy()
    bgr[:220, :440] = cv2.resize(bgr[220:495, 365:915], (440, 220), interpolation=cv2.INTER_AREA)
    return bgr, (camera.project(CORNERS_M) - [365, 220]) * 0.8


def test_of_two_tables_the_large_one_in_the_middle_is_taken(views, two_tables):
    assert miss_px(shots_of([two_tables[0]])[0].cameras[0], views["side"][0]) < 1


def test_marks_made_elsewhere_in_the_video_choose_the_other_table(two_tables):
    bgr, corners_px = two_tables
    marked = [marks_of(corners_px, t_s=600)]
    (shot,) = shots_of([bgr] * 8, marked=marked, frame_at=lambda t_s: Frame.of(t_s, bgr))
    assert corner_error_px(shot.cameras[0], corners_px) < 8


def test_rough_marks_in_any_order_are_drawn_onto_the_lines(views):
    truth, pictures = views["oblique"]
    rng = np.random.default_rng(0)
    corners_px = rng.permutation(truth.project(CORNERS_M)) + rng.uniform(-6, 6, (4, 2))
    (shot,) = shots_of(pictures, marked=[marks_of(corners_px, t_s=0.4)])
    assert miss_px(shot.cameras[0], truth) < 0.7


def test_marks_stand_where_no_lines_show_and_reach_back_in_time(views, crowd):
    truth, blurred = views["oblique"][0], cv2.GaussianBlur(crowd, (0, 0), 6)
    (shot,) = shots_of([blurred] * 50, marked=[marks_of(truth.project(CORNERS_M), t_s=8)])
    assert len(shot.cameras) == 50
    assert miss_px(shot.cameras[0], truth) < 0.5


@pytest.mark.parametrize("corners", [[(5, 5)] * 4, [(0, 9), (90, 9), (200, 9), (400, 9)], [(1, 2)]])
def test_marks_that_no_table_fits_are_refused(crowd, corners):
    with pytest.raises(InputError, match=r"each mark on a corner|Mark the four corners"):
        shots_of([crowd], marked=[marks_of(np.array(corners))])


@pytest.mark.parametrize("view", ["back", "side"])
def test_a_tennis_court_is_recovered_from_its_lines(view):
    match = simulate_match(1, 0, TENNIS, view=view)
    truth = match.rallies[0].cameras[0]
    found = find_shots(film(match, truth, 1), TENNIS)[0].cameras[0]
    focal, rotation_deg = camera_errors(found, truth)
    assert focal < 0.03
    assert rotation_deg < 1


def test_a_crowd_is_no_tennis_court(crowd):
    assert find_shots(frames_of([crowd]), TENNIS)[0].cameras is None


def test_the_overlay_marks_the_corners_of_a_copy_at_any_size(views):
    camera, black = views["oblique"][0], np.zeros((360, 640, 3), np.uint8)
    drawn = draw_court(black, camera, TABLE_TENNIS)
    u, v = (camera.project(CORNERS_M) / 2).round().astype(int).T
    assert drawn[v, u].any(axis=1).all()
    assert not black.any()
