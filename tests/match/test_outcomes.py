from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.verdicts import analyse_without_board, known_points, score_verdict
from tt3d.domain.rally import Evidence
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.match.assembly import assemble
from tt3d.match.outcomes import SURE_VERDICT, judge, verdict_chance, winning_end


@pytest.mark.parametrize("end", [-1, 1])
@pytest.mark.parametrize(
    ("outcomes", "winner"),
    [
        ((), None),
        (("in",), "server"),
        (("net",), "receiver"),
        (("in", "out"), "server"),
        (("in", "in"), "receiver"),
        (("in", "in", "net"), "receiver"),
        (("in", "in", None), None),
    ],
)
def test_the_last_stroke_decides_the_point(rally_of, outcomes, winner, end):
    assert judge(rally_of(*outcomes, end=end), TABLE_TENNIS).winner == winner


@pytest.mark.parametrize(
    ("outcomes", "is_let", "winner"),
    [
        (("in",), True, None),
        (("in", "out"), True, None),
        (("out",), False, "receiver"),
        (("in", "in", "in"), False, "server"),
    ],
)
def test_a_good_serve_off_the_net_is_a_let_unless_play_goes_on(rally_of, outcomes, is_let, winner):
    judged = judge(rally_of(*outcomes, touched_net=True), TABLE_TENNIS)
    assert (judged.is_let, judged.winner) == (is_let, winner)


def test_without_the_serve_only_the_winning_end_is_known(rally_of):
    judged = judge(rally_of("in", "net", end=1, has_serve=False), TABLE_TENNIS)
    assert judged.winner is None
    assert winning_end(judged) == 1


def test_hitters_are_named_by_their_end(rally_of):
    judged = judge(rally_of("in", "in", "out", end=1), TABLE_TENNIS)
    assert [stroke.player for stroke in judged.strokes] == ["B", "A", "B"]


def test_tennis_gives_the_receiver_a_double_fault_and_keeps_no_score(rally_of):
    rallies = [
        rally_of("net"),
        rally_of("in", "out"),
        rally_of("out"),
        rally_of("in", touched_net=True),
        rally_of("net"),
        rally_of("net"),
    ]
    rallies = [replace(r, start_s=10.0 * n, end_s=10.0 * n + 4) for n, r in enumerate(rallies)]
    once = assemble([judge(rally, TENNIS) for rally in rallies], (), TENNIS)[0].rallies
    for match in (once, assemble(once, (), TENNIS)[0].rallies):
        assert [rally.winner for rally in match] == [None, "server", None, None, "receiver", None]
        assert all(rally.score is None for rally in match)


@pytest.mark.parametrize(
    ("evidence", "is_sure"),
    [
        (Evidence(), False),
        (Evidence(ending_seen_share=0.8), True),
        (Evidence(ending_seen_share=0.8, hidden_return_chance=0.6), False),
        (Evidence(ending_seen_share=1.0, hidden_return_chance=0.15, return_cover=0.0), True),
        (Evidence(ending_seen_share=1.0, hidden_return_chance=0.15, return_cover=0.8), False),
        (Evidence(ending_seen_share=0.3, hidden_return_chance=0.15, return_cover=0.0), False),
        (Evidence(ending_seen_share=0.8, miss_sd_m=0.4, missed_ball_sightings=5), True),
        (Evidence(ending_seen_share=0.8, miss_sd_m=0.4, missed_ball_sightings=1), False),
        (Evidence(ending_seen_share=0.8, at_the_net_s=0.15), True),
        (Evidence(ending_seen_share=0.8, at_the_net_s=0.35), False),
        (Evidence(ending_seen_share=0.8, miss_sd_m=0.2), True),
        (Evidence(ending_seen_share=0.8, miss_sd_m=0.4), False),
    ],
)
def test_a_verdict_is_sure_only_if_the_ending_was_plain(rally_of, evidence, is_sure):
    rally = replace(rally_of("in", "in"), evidence=evidence)
    assert (verdict_chance(rally) >= SURE_VERDICT) == is_sure


@pytest.mark.slow
def test_gate_on_real_verdicts(data):
    """A ball into the net, and one that crept over its cord and was taken for the same."""
    points = {point.clip: point for point in known_points(data)}
    for clip in ("amman-111", "amman-115"):
        rallies = analyse_without_board(data / "points" / f"{clip}.mp4")
        chance, is_right = score_verdict(points[clip], rallies)
        assert is_right or chance < SURE_VERDICT
        assert clip == "amman-115" or chance >= SURE_VERDICT


def test_a_miss_whose_path_is_unsure_may_have_landed(rally_of):
    frames = {"frames_s": np.arange(4.0), "ball_m": np.ones((4, 3))}
    for sd_m, is_sure in ((0.02, True), (0.25, False)):
        rally = replace(rally_of("in", "out"), ball_sd_m=np.full((4, 3), sd_m), **frames)
        judged = judge(replace(rally, evidence=Evidence(ending_seen_share=0.8)), TABLE_TENNIS)
        assert (verdict_chance(judged) >= SURE_VERDICT) == is_sure
