"""Crops, insets, split screens and several tables, on simulated pictures with a known camera."""

from itertools import product

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.altered_framing import beside, halves, inset
from tt3d.calibration.find.panels import find_panels
from tt3d.calibration.shots import find_shots
from tt3d.domain.camera import CENTRED, MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.frame import Frame
from tt3d.domain.sport import TABLE_TENNIS, landmarks_m

pytestmark = pytest.mark.slow
AIR_M = np.array(list(product((-0.6, 0, 0.6), np.linspace(-1.8, 1.8, 7), (0, 0.3, 0.6))))
POINTS_M = landmarks_m(TABLE_TENNIS.court)


def camera_of(pictures, **options):
    frames = [Frame.of(n / 5, np.ascontiguousarray(bgr)) for n, bgr in enumerate(pictures)]
    (shot,) = find_shots(frames, TABLE_TENNIS, **options)
    return shot.cameras and shot.cameras[0]


def miss_cm(found, truth):
    """How far off a ball over the table would be drawn, whichever end is which."""
    uv_px = truth.project(AIR_M)
    inside = np.all((uv_px > 0) & (uv_px < [truth.w, truth.h]), axis=1)
    misses_px = (one.project(AIR_M)[inside] - uv_px[inside] for one in (found, found.turned()))
    px_per_cm = truth.f / np.linalg.norm(truth.tvec) / 100
    return min(np.linalg.norm(one, axis=1).mean() for one in misses_px) / px_per_cm


def cut(view, start, stop):
    """Keeps the columns from one share of the table's width in the picture to another."""
    camera, pictures = view
    u = camera.project(TABLE_TENNIS.court.corners_m)[:, 0]
    left, right = np.clip(u.min() + np.ptp(u) * np.array([start, stop]), 0, camera.w).astype(int)
    return camera.cropped(left, 0, right - left, camera.h), [one[:, left:right] for one in pictures]


def marks_of(camera, names, named_as=None):
    shares = camera.project(np.array([POINTS_M[name] for name in names])) / [camera.w, camera.h]
    return MarkedCorners(0.0, tuple(map(tuple, shares)), tuple(named_as or names))


@pytest.mark.parametrize(
    ("name", "start", "stop"),
    [
        ("side", 0.3, 9),
        ("side", -9, 0.65),
        ("oblique", 0.3, 9),
        ("oblique", -9, 0.7),
        ("back", 0.3, 9),
    ],
)
def test_a_table_that_runs_out_of_the_picture_is_calibrated(views, name, start, stop):
    truth, pictures = cut(views[name], start, stop)
    assert miss_cm(camera_of(pictures), truth) < 1.5


def test_a_crop_from_the_side_gets_its_principal_point(views):
    truth, pictures = cut(views["side"], 0.3, 9)
    assert camera_of(pictures).principal_px == pytest.approx(truth.principal_px, abs=90)


@pytest.mark.parametrize("name", ["side", "oblique", "back"])
def test_a_whole_picture_stays_centred(views, name):
    assert camera_of(views[name][1][:1]).principal_offset_px == CENTRED


@pytest.mark.parametrize(("start", "stop"), [(0.25, 0.75), (0.6, 9)], ids=["no end", "no net"])
def test_too_little_of_a_table_gives_no_camera(views, start, stop):
    assert camera_of(cut(views["side"], start, stop)[1][:1]) is None


@pytest.mark.parametrize(
    ("compose", "place"),
    [
        (lambda bgr: inset(bgr, 0.5, (1, 1)), (640, -620, -340, 1280, 720)),
        (lambda bgr: inset(bgr, 0.6, (0, 0), is_on_black=True), (768, 0, 0, 1280, 720)),
        (lambda bgr: cv2.resize(beside(bgr, 1), (1280, 360)), (640, -640, 0, 1280, 360)),
        (halves, (1280, 320, 0, 1280, 720)),
    ],
    ids=["inset", "on black", "side by side", "halves"],
)
def test_a_panel_has_its_own_principal_point(views, compose, place):
    (camera, pictures), (width, *box) = views["oblique"], place
    truth = camera.resized(width, width * 9 // 16).cropped(*box)
    found = camera_of([compose(pictures[0])])
    assert found.principal_px == pytest.approx(truth.principal_px, abs=2)
    assert miss_cm(found, truth) < 1.5


def test_a_plain_picture_has_no_panels(views, crowd):
    assert [find_panels(bgr) for bgr in (crowd, *(one[1][0] for one in views.values()))] == [[]] * 4


@pytest.mark.parametrize("idle", [0, 1])
def test_of_two_tables_the_one_with_players_moving_is_taken(views, idle):
    camera, pictures = views["side"]
    live = [cv2.resize(bgr, (640, 360), interpolation=cv2.INTER_AREA) for bgr in pictures]
    larger = cv2.resize(pictures[0][45:675, 80:1200], (640, 360), interpolation=cv2.INTER_AREA)
    found = camera_of([np.hstack([larger, bgr] if idle == 0 else [bgr, larger]) for bgr in live])
    assert miss_cm(found, camera.resized(640, 360).cropped(640 * (idle - 1), 0, 1280, 360)) < 2


SEEN = ("far-left-corner", "far-right-corner", "right-net-foot", "right-post-top", "left-net-foot")
MIRRORED = (
    "far-right-corner",
    "far-left-corner",
    "left-net-foot",
    "left-post-top",
    "right-net-foot",
)


@pytest.mark.parametrize("named_as", [SEEN, MIRRORED], ids=["as seen", "mirrored"])
def test_landmarks_give_the_camera_where_no_lines_show(views, crowd, named_as):
    truth = views["oblique"][0]
    marked = [marks_of(truth, SEEN, named_as)]
    assert miss_cm(camera_of([cv2.GaussianBlur(crowd, (0, 0), 6)], marked=marked), truth) < 1


def test_rough_landmarks_on_part_of_a_table_are_drawn_onto_the_lines(views):
    truth, pictures = cut(views["side"], 0.3, 9)
    exact = marks_of(truth, SEEN)
    off = np.random.default_rng(0).uniform(-3, 3, (len(SEEN), 2)) / [truth.w, truth.h]
    rough = MarkedCorners(0.0, tuple(map(tuple, exact.corners + off)), SEEN)
    assert miss_cm(camera_of(pictures[:1], marked=[rough]), truth) < 1.5


@pytest.mark.parametrize(
    ("names", "named_as", "cause"),
    [
        (SEEN[:3], None, "at least 4"),
        (
            ("left-net-foot", "right-net-foot", "left-post-top", "right-post-top"),
            None,
            "at the net",
        ),
        (SEEN, (*SEEN[:4], "leg"), "a different one of"),
        (SEEN, (SEEN[1], SEEN[0], *SEEN[2:]), "No camera sees"),
    ],
)
def test_landmarks_that_settle_no_camera_are_refused(views, crowd, names, named_as, cause):
    with pytest.raises(InputError, match=cause):
        camera_of([crowd], marked=[marks_of(views["oblique"][0], names, named_as)])
