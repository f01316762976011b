import numpy as np
import pandas as pd
import pytest

from tt3d.insights import practice


def table(*balls):
    """Each ball as its strokes' sides and outcomes, such as "B:in A:net"; S marks a serve."""
    rows = []
    for rally, ball in enumerate(balls, 1):
        for order, stroke in enumerate(ball.split(), 1):
            side, outcome = stroke.removeprefix("S").split(":")
            is_last = order == len(ball.split())
            rows.append((rally, len(rows), order, side, outcome or None, "S" in stroke, is_last))
    columns = ["rally", "hit_s", "seen_order", "side", "outcome", "is_serve", "is_last"]
    return pd.DataFrame(rows, columns=columns)


def test_a_run_goes_over_fed_balls_until_a_miss():
    good = "B:in A:in"
    strokes = table(good, "B:in A:net", good, good, "B:out", good, "B:in", good, "B:in A:")
    assert practice.feeding_side(strokes) == "B"
    assert practice.count_strokes(strokes, "A") == practice.Counts(
        7, 5, 1, 0, 1, practice.Run(3, 3, 5)
    )


def test_a_partners_miss_and_an_unseen_landing_do_not_end_a_run():
    strokes = table("SB:in A:in B:in A: B:in A:in B:out", "SB:in A:in B:in A:out")
    assert practice.feeding_side(strokes) is None
    counts = practice.count_strokes(strokes, "A")
    assert (counts.strokes, counts.judged, counts.longest_run.strokes) == (5, 4, 3)


def test_a_player_whose_serves_were_not_told_is_no_feeder():
    assert practice.feeding_side(table(*["A:in"] * 5)) is None


def test_the_spread_holds_half_of_the_landings():
    x_m = [0.3, 0.4, 0.2, 0.6, 0.0, np.nan]
    spread = practice.landing_spread(pd.DataFrame({"landing_x_m": x_m, "landing_y_m": 1.0}))
    assert (*spread.middle_m, spread.radius_m) == pytest.approx((0.3, 1.0, 0.1))
    assert practice.landing_spread(pd.DataFrame({"landing_x_m": [0], "landing_y_m": 1})) is None


def test_only_a_change_beyond_the_scatter_is_clear():
    scatter = np.random.default_rng(0).normal(40, 3, 60)
    assert not practice.change_through(pd.Series(scatter)).is_clear
    tiring = practice.change_through(pd.Series(scatter - np.linspace(0, 9, 60)))
    assert tiring.is_clear and tiring.first - tiring.last == pytest.approx(6, abs=2)
    assert practice.change_through(pd.Series(scatter[:11])) is None
