"""Strokes that any coach would name alike, flown by the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.kinds import league_pairs
from training.kinds.league import lift_league
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.physics.flying import fly
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.strokes.kinds import name_strokes, racket_motion
from tt3d.trajectory.strokes.measuring import with_heights, with_hit

TIMES_S = np.arange(0, 1.6, 0.01)


def stroke(from_net_m, height_m, forward_m_s, up_m_s, topspin_rps, end=-1, hit_s=0.0, serve=False):
    spin = [2 * np.pi * topspin_rps * end, 0, 0]
    state = np.array([0, end * from_net_m, height_m, 0, -end * forward_m_s, up_m_s, *spin])
    flight = fly(*state.reshape(3, 3), TIMES_S, TABLE_TENNIS)
    bounces = tuple(replace(b, t_s=b.t_s + hit_s) for b in flight.bounces[: 1 + serve])
    made = Stroke(hit_s, end, bounces, "in", is_serve=serve)
    assert made.landing
    path_m = flight.position_m[made.landing.t_s - hit_s >= TIMES_S]
    return with_hit(with_heights(made, path_m, TABLE_TENNIS), state, None, TABLE_TENNIS)


SHORT_PUSH, LONG_PUSH = (1.0, 0.2, 3.8, 1.5, -25), (1.1, 0.2, 5.5, 1.3, -30)
LOOP, GENTLE = (1.9, 0.15, 13, 2.2, 100), (1.6, 0.25, 6.5, 1.7, 15)
LOB = (3.2, 0.3, 6.5, 5.8, 30)


@pytest.mark.parametrize(
    ("came", "wait_s", "answer", "kind"),
    [
        (SHORT_PUSH, 0.2, LONG_PUSH, "push"),
        (SHORT_PUSH, 0.18, (0.9, 0.22, 10, 1.0, 45), "flick"),
        (LONG_PUSH, 0.3, LOOP, "loop"),
        (LOOP, 0.1, (1.7, 0.22, 8, 1.8, 30), "block"),
        (LOOP, 0.35, (3.0, 0.1, 9, 1.8, -60), "chop"),
        (LOOP, 0.35, LOB, "lob"),
        (LOB, 0.3, (1.7, 0.7, 20, -3.5, 30), "smash"),
        (GENTLE, 0.2, GENTLE, "drive"),
    ],
)
def test_typical_strokes(came, wait_s, answer, kind):
    first = stroke(*came)
    second = stroke(*answer, end=1, hit_s=first.landing.t_s + wait_s)
    assert name_strokes([first, second], TABLE_TENNIS)[1].kind == kind


def test_a_first_stroke_is_named_from_its_own_ball_and_an_unseen_hit_is_not():
    assert name_strokes([stroke(*LOOP)], TABLE_TENNIS)[0].kind == "loop"
    assert name_strokes([Stroke(0.0, -1, (), "in")], TABLE_TENNIS)[0].kind is None


def test_tennis_has_serves_only():
    named = name_strokes([replace(stroke(*LOOP), is_serve=True), stroke(*LOOP)], TENNIS)
    assert [(s.kind, s.serve_length) for s in named] == [("serve", None), (None, None)]


@pytest.mark.parametrize(
    ("launch", "length"),
    [
        ((1.5, 0.25, 4.2, -0.5, -25), "short"),
        ((1.5, 0.25, 5.3, -0.8, -25), "half long"),
        ((1.5, 0.2, 7.5, -1.8, 25), "long"),
    ],
)
def test_a_serves_length(launch, length):
    serve = name_strokes([stroke(*launch, serve=True)], TABLE_TENNIS)[0]
    assert (serve.kind, serve.serve_length) == ("serve", length)


def test_a_ball_off_a_still_racket_implies_no_motion():
    still = np.zeros(3)
    racket_m_s, normal = racket_motion(
        np.array([0, -10.0, 0]), still, np.array([0, 7.0, 0]), still, TABLE_TENNIS
    )
    np.testing.assert_allclose([racket_m_s, normal], [[0, 0, 0], [0, 1, 0]], atol=1e-6)


def test_rows_before_the_first_hit_or_without_a_ball_have_no_kind():
    strokes = (Stroke(0.1, -1, (), "in", kind="serve"), Stroke(0.303, 1, (), "in", kind="push"))
    lifted = replace(Lifted.unknown(5), strokes=strokes)
    lifted.ball_m[:4] = 0.0
    kinds = [one and one.kind for one in lifted.strokes_of_rows(np.arange(5) / 10)]
    assert kinds == [None, "serve", "serve", "push", None]


@pytest.mark.slow
def test_league_strokes_with_weights_from_the_other_matches(data):
    rallies = lift_league(data, every=4)
    pairs = [pair for n in (2, 3, 4, 5) for pair in league_pairs(rallies, f"game_{n}")]
    assert np.mean([kind == found.replace("drive", "loop") for kind, found in pairs]) > 0.76
