import cv2
import numpy as np

from tt3d.domain.frame import Frame
from tt3d.video.cuts import split_at_cuts


def lengths(pictures):
    frames = (Frame.of(index / 25, bgr) for index, bgr in enumerate(pictures))
    return [len(list(shot)) for shot in split_at_cuts(frames)]


def test_no_frames_are_no_shots():
    assert lengths([]) == []


def test_cuts_between_cameras_of_one_hall_are_found(views, crowd):
    assert lengths([*views["side"][1], *views["oblique"][1], crowd, crowd]) == [5, 5, 2]


def test_a_flash_is_no_cut(views):
    bgr = views["side"][1][0]
    assert lengths([bgr, bgr, cv2.convertScaleAbs(bgr, alpha=1.3, beta=30), bgr]) == [4]


def test_a_quickening_pan_is_no_cut(views):
    shifts_px = np.cumsum(np.arange(0, 60, 4))
    assert lengths(np.roll(views["side"][1][0], shift, axis=1) for shift in shifts_px) == [15]


def test_the_noise_of_a_black_picture_is_no_cut():
    rng = np.random.default_rng(0)
    assert lengths(rng.integers(0, 3, (6, 90, 160, 3), np.uint8)) == [6]


def hall_with_players(*places_px):
    bgr = cv2.resize(np.random.default_rng(0).integers(60, 140, (9, 16, 3), np.uint8), (640, 360))
    for x_px in places_px:
        cv2.ellipse(bgr, (x_px, 200), (22, 75), 0, 0, 360, (230, 220, 210), cv2.FILLED)
    return bgr


def test_a_jump_in_time_within_one_camera_is_a_cut_and_running_is_none():
    running = [hall_with_players(100 + 6 * n, 540 - 4 * n) for n in range(14)]
    assert lengths(running) == [14]
    assert lengths([*running, *running]) == [14, 14]


def test_an_advert_that_changes_is_no_cut():
    before, after = hall_with_players(100, 540), hall_with_players(100, 540)
    after[40:80] += 25
    assert lengths([before] * 12 + [after] * 12) == [24]


def test_a_video_that_freezes_and_catches_up_has_no_cut():
    places = [*range(10), 9, 9, 9, *range(13, 20)]
    assert lengths(hall_with_players(100 + 3 * n, 540 - 2 * n) for n in places) == [20]


def test_pieces_that_were_joined_with_an_overlap_have_a_cut():
    places = [*range(14), *range(10, 20)]
    assert lengths(hall_with_players(100 + 2 * n, 540 - n) for n in places) == [14, 10]


def test_a_lamp_that_flickers_in_bands_is_no_cut():
    pictures = [hall_with_players(100, 540) for _ in range(24)]
    for number, bgr in enumerate(pictures):
        bgr[number % 3 * 120 :][:40] += 20
    assert lengths(pictures) == [24]
