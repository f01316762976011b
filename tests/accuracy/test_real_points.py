"""The whole pipeline on labelled points. Each gate is a point or two under its figure."""

import json

import numpy as np
import pytest

import tt3d
from benchmarks.accuracy import points_scoring as scoring
from benchmarks.speed.match_video import PAUSES, REPLAY

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def points(data):
    """Those with labelled strokes, with skeletons, and a third of the others."""
    labels = json.loads((data / "points" / "labels.json").read_text())
    return [
        (label, tt3d.analyse(data / "points" / label["file"], players="strokes" in label).rallies)
        for number, label in enumerate(labels)
        if "strokes" in label or number % 3 == 0
    ]


@pytest.fixture(scope="module")
def detailed(points):
    return [point for point in points if "strokes" in point[0]]


def test_bounces(points):
    assert scoring.bounce_scores(points)[0] >= 0.97
    for view in ("side", "oblique", "back"):
        assert scoring.bounce_scores([p for p in points if p[0]["view"] == view])[0] >= 0.96, view


def test_each_point_is_one_rally_and_none_is_false(points):
    assert sum(len(rallies) == 1 for _, rallies in points) >= len(points) - 2
    for label, rallies in points:
        for rally in rallies:
            assert scoring.count_matches(scoring.bounce_times([rally]), label["bounce_s"]), label


def test_normal_footage_is_not_rescaled(points):
    assert {rally.time_scale for _, rallies in points for rally in rallies} == {1}


def test_strokes_and_winners(detailed):
    assert sum(scoring.is_exact(*point) for point in detailed) >= 9
    winners = [(label["winner"], rally.winner) for label, rallies in detailed for rally in rallies]
    assert sum(true == found for true, found in winners) >= 9


def test_landings(detailed):
    errors_m = scoring.landing_errors_m(detailed)
    assert len(errors_m) >= 29 and np.median(errors_m) < 0.055


def test_push_or_topspin(detailed):
    assert sum(scoring.spin_kinds_right(detailed)) >= 23


def test_forehand_or_backhand(detailed):
    pairs = [pair for point in detailed for pair in scoring.pair_strokes(*point)]
    assert sum(bool(found and found.hand == true["hand"]) for true, found in pairs) >= 33


@pytest.mark.parametrize("piece", [*PAUSES, REPLAY], ids=lambda piece: piece.file)
def test_no_rally_in_a_pause_or_a_slow_replay(data, piece):
    match = tt3d.analyse(data / piece.file, start_s=piece.start_s, end_s=piece.end_s, players=False)
    assert match.rallies == ()
