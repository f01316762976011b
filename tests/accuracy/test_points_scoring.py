from types import SimpleNamespace

import pytest

from benchmarks.accuracy import points_scoring as scoring
from tt3d.domain.rally import Bounce, Stroke

LABEL = {
    "match": "made up",
    "bounce_s": [1.0, 1.4, 2.0],
    "strokes": [
        {"kind": "serve", "outcome": "in", "landing_m": [0.2, -0.8]},
        {"kind": "push", "outcome": "in", "landing_m": [-0.3, 0.9]},
        {"kind": "topspin", "outcome": "net", "landing_m": None},
    ],
}
SERVE = Stroke(0.8, -1, (Bounce(1.0, 0.0, -0.7), Bounce(1.4, 0.2, 0.8)), "in", is_serve=True)
PUSH = Stroke(1.6, 1, (Bounce(2.05, -0.3, -0.8),), "in", topspin_rps=-20)
MISS = Stroke(2.3, -1, (), "net", topspin_rps=50)


def point(*strokes):
    return LABEL, [SimpleNamespace(strokes=strokes)]


@pytest.mark.parametrize(
    ("found_s", "pairs"), [([], 0), ([1.08], 1), ([1.09], 0), ([0.99, 1.01], 1), ([1, 1.4, 2], 3)]
)
def test_bounces_pair_one_to_one(found_s, pairs):
    assert scoring.count_matches(found_s, LABEL["bounce_s"]) == pairs


def test_a_right_point_scores_in_full():
    right = point(SERVE, PUSH, MISS)
    assert scoring.bounce_scores([right]) == (1, 1, 1)
    assert scoring.is_exact(*right)
    assert scoring.landing_errors_m([right]) == pytest.approx([0, 0.1])


def test_a_missed_stroke_is_wrong_and_does_not_shift_the_others():
    assert not scoring.is_exact(*point(PUSH, MISS))
    assert scoring.spin_kinds_right([point(PUSH, MISS)]) == [True, True]
    assert scoring.spin_kinds_right([point(SERVE, PUSH)]) == [True, False]
