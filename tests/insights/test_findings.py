import numpy as np
import pytest

from tests.insights.tables import plays_of, rally
from tt3d.exports.scouting import edge_sentence, habit_sentence
from tt3d.insights.forecast import Forecaster, balls_and_answers
from tt3d.insights.habits import find_habits, opening_tree
from tt3d.insights.strengths import find_edges, shrunk


def test_no_play_gives_no_findings():
    plays = plays_of([])
    assert (find_habits(plays), find_edges(plays), opening_tree(plays).count) == ([], [], 0)


def test_four_of_four_stays_near_the_players_own_rate_and_many_points_do_not():
    few, many = shrunk(4, 4, 42, 80), shrunk(400, 500, 800, 1500)
    assert few.estimate == pytest.approx(0.6, abs=0.01)
    assert few.low < 0.5 < few.high < 0.8
    assert 0.75 < many.low < many.estimate < 0.8


def test_the_range_holds_the_true_rate_nine_times_in_ten():
    rng = np.random.default_rng(0)
    owns = rng.beta(10, 10, 2000)
    trues = rng.beta(20 * owns, 20 * (1 - owns))
    counts = zip(rng.binomial(8, trues), rng.binomial(40, owns), strict=True)
    rates = [shrunk(part, 8, part + rest, 48) for part, rest in counts]
    holds = [rate.low < true < rate.high for rate, true in zip(rates, trues, strict=True)]
    assert np.mean(holds) == pytest.approx(0.9, abs=0.025)


def test_a_clear_lead_is_a_habit_and_a_narrow_one_is_not():
    short = [rally("short", "push")] * 13 + [rally("short", "flick")]
    long = [rally("long", "loop")] * 7 + [rally("long", "chop")] * 5
    habits = [habit for habit in find_habits(plays_of(short + long)) if habit.column != "to"]
    assert {(habit_sentence(habit), habit.count, habit.total) for habit in habits} == {
        ("A most often served with backspin.", 26, 26),
        ("Against short serves, B most often pushed.", 13, 14),
        ("On the third ball, against a push, A most often looped.", 13, 13),
        ("On the third ball, against a loop, A most often looped.", 7, 7),
        ("On the third ball after a short backspin serve, A most often looped.", 14, 14),
        ("On the third ball after a long backspin serve, A most often looped.", 12, 12),
    }


def points(wins, losses, **opening):
    return [rally(**opening, won=True)] * wins + [rally(**opening, won=False)] * losses


def test_a_strength_needs_more_than_a_lucky_run():
    usual = points(50, 50, length="short")
    assert find_edges(plays_of(usual + points(7, 1, length="long"))) == []
    edges = find_edges(plays_of(usual + points(45, 5, length="long")))
    assert {edge_sentence(edge).split(":")[0] for edge in edges} == {
        "A won more points when they served long",
        "A won fewer points when they served short",
        "B won fewer points against long serves",
        "B won more points against short serves",
    }


def test_a_serve_kept_for_a_weak_opponent_is_no_strength():
    weak = points(90, 10, length="long", match="weak") + points(9, 1, match="weak")
    strong = points(3, 7, length="long", match="strong") + points(30, 70, match="strong")
    assert find_edges(plays_of(weak + strong)) == []


def test_the_tree_counts_each_opening():
    plays = plays_of([rally()] * 3 + [rally(third=None), rally(receive="flick"), rally("long")])
    short, long = opening_tree(plays[plays.player == "A"]).branches
    assert (short.count, long.count) == (5, 1)
    assert [(b.where["third"], b.count) for b in short.branches[0].branches] == [
        ("loop", 3),
        ("unclear", 1),
    ]


def test_a_forecast_learns_the_answer_to_each_ball_and_only_from_the_rows_allowed():
    usual = [rally(receive="push", third="loop"), rally(receive="flick", third="block")] * 15
    balls = balls_and_answers(plays_of(usual + [rally(receive="push", third="lob")] * 50))
    forecast = Forecaster(balls).forecast("answer_kind", balls.rally < len(usual))
    assert "lob" not in forecast.options
    assert np.allclose(forecast.chances.sum(axis=1), 1)
    for ball, answer in (("push", "loop"), ("flick", "block")):
        assert (forecast.chances[balls.kind == ball, forecast.options.index(answer)] > 0.8).all()
