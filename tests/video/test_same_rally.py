"""Awkward copies of one simulated clip, through the whole pipeline."""

from functools import partial

import cv2
import numpy as np
import pytest

import tt3d
from tests.video.footage import converted, tag_rotation, write
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_frames

pytestmark = pytest.mark.slow

FPS = 50


@pytest.fixture(scope="module")
def analyse(tmp_path_factory):
    match = simulate_match(1, 3, size=(640, 360), fps=FPS, pause_s=0.6, plan=[(3, "in")])
    pictures = [frame.bgr for frame in render_frames(match)]

    def rallies(name, rates=(25, 25), first_s=0.0, edit=np.asarray, **options):
        stamps_s, shown_s = converted(*rates, match.duration_s - 0.1)
        path = write(
            tmp_path_factory.mktemp("copy") / name,
            stamps_s + first_s,
            shown_s,
            fps=rates[1],
            draw=lambda t_s: np.ascontiguousarray(edit(pictures[round(t_s * FPS)])),
            **options,
        )
        return tt3d.analyse(path, players=False).rallies

    return rallies


@pytest.fixture(scope="module")
def clean(analyse):
    (rally,) = analyse("clean.mp4")
    assert len(rally.strokes) == 3
    return rally


COPIES = {
    "25-in-30-late.ts": {"rates": (25, 30), "first_s": 600.0},
    "50-in-30-turned.mov": {
        "rates": (50, 30),
        "edit": partial(np.rot90, k=-1),
        "configure": lambda stream: tag_rotation(stream, 90),
    },
    "25-in-60-bars.mkv": {
        "rates": (25, 60),
        "edit": lambda bgr: cv2.copyMakeBorder(bgr, 60, 60, 0, 0, cv2.BORDER_CONSTANT),
    },
}


@pytest.mark.parametrize("name", COPIES)
def test_an_awkward_copy_gives_the_clean_clips_rally(analyse, clean, name):
    (rally,) = analyse(name, **COPIES[name])

    assert [s.outcome for s in rally.strokes] == [s.outcome for s in clean.strokes]
    for stroke, expected in zip(rally.strokes, clean.strokes, strict=True):
        assert stroke.speed_m_s == pytest.approx(expected.speed_m_s, rel=0.15)
        for bounce, same in zip(stroke.bounces, expected.bounces, strict=True):
            assert bounce.t_s == pytest.approx(same.t_s, abs=0.03)
            assert np.hypot(bounce.x_m - same.x_m, bounce.y_m - same.y_m) < 0.1
