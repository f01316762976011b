from itertools import pairwise

import numpy as np
import pytest

from tt3d.domain.skeleton import ANKLES, ELBOWS, PLANTED_ANKLE_M, WRISTS
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.match.assembly import assemble
from tt3d.match.outcomes import judge
from tt3d.simulation.ball import follow_ball
from tt3d.simulation.match import simulate_match

PLAN = [(1, "let"), (1, "net"), (1, "net"), (4, "net"), (3, "out"), (5, "in")]


@pytest.fixture(scope="module", params=[(TABLE_TENNIS, 23), (TENNIS, 5)], ids=["table", "court"])
def case(request):
    sport, points = request.param
    return sport, simulate_match(points, seed=3, sport=sport, plan=PLAN).rallies


def test_a_seed_gives_one_match():
    first, again, another = (simulate_match(1, seed).rallies[0].strokes for seed in (1, 1, 2))
    assert first == again != another


def test_the_plan_is_played(case):
    _, rallies = case
    played = [(len(r.strokes), "let" if r.is_let else r.strokes[-1].outcome) for r in rallies]
    assert played[: len(PLAN)] == PLAN


def test_strokes_keep_the_rules(case):
    sport, rallies = case
    for rally in rallies:
        assert [s.is_serve for s in rally.strokes] == [True] + [False] * (len(rally.strokes) - 1)
        for stroke, reply in pairwise(rally.strokes):
            assert (stroke.outcome, reply.end) == ("in", -stroke.end)
            assert len(stroke.bounces) == (sport.serve_bounces if stroke.is_serve else 1)
            assert stroke.net_clearance_m > 0
            assert stroke.hit_s < stroke.landing.t_s < reply.hit_s
        assert (rally.strokes[-1].landing is None) == (rally.strokes[-1].outcome != "in")


def test_the_ball_is_tossed_and_passes_through_every_hit_and_bounce(case):
    sport, rallies = case
    for rally in rallies[:6]:
        events = [(s.hit_s - 1e-6, s.hit_m) for s in rally.strokes] + [
            (b.t_s, (b.x_m, b.y_m, sport.ball_radius_m)) for s in rally.strokes for b in s.bounces
        ]
        times_s, places_m = map(np.array, zip(*events, strict=True))
        assert follow_ball(rally.strokes, times_s, sport)[0] == pytest.approx(places_m, abs=2e-3)
        tossed_m = follow_ball(rally.strokes, times_s[:1] - 0.3, sport)[0][0]
        assert tossed_m[2] > places_m[0, 2] + 0.16
        assert np.isnan(rally.ball_m[rally.frames_s < times_s[0]]).all()


def test_figures_stand_on_the_floor_and_reach_the_ball(case):
    sport, rallies = case
    for rally in rallies:
        for player in rally.players:
            joints_m = player.joints_m
            lower_m = joints_m[:, ANKLES, 2].min(axis=1) + sport.court.height_m
            assert lower_m == pytest.approx(PLANTED_ANKLE_M, abs=0.02)
            assert np.linalg.norm(joints_m[:, WRISTS] - joints_m[:, ELBOWS], axis=2).std() < 1e-6
            wrist_m = joints_m[:, WRISTS[player.playing_hand == "right"]]
            for stroke in rally.strokes[1:]:
                row = np.argmin(np.abs(rally.frames_s - stroke.hit_s))
                is_near = np.linalg.norm(wrist_m[row] - stroke.hit_m) < 0.9
                assert is_near or stroke.player != player.name


def test_the_match_stages_recover_the_truth_from_the_strokes(case):
    sport, rallies = case
    [part] = assemble([judge(rally.with_a_at(-1), sport) for rally in rallies], (), sport)
    found = part.rallies
    assert [(r.winner, r.is_let, r.a_end, r.score or r.likely_score) for r in found] == [
        (r.winner, r.is_let, r.a_end, r.score) for r in rallies
    ]
    assert sport.scoring is None or rallies[-1].a_end == 1
