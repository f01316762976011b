"""The ways in which points end, the strokes' cards, and the most alike stroke."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.faults import share_named, share_with_a_false_finding, simulate_plays
from tt3d.exports.coaching import difference_text, landed_text, stroke_title, way_text
from tt3d.insights.alike import by_likeness
from tt3d.insights.endings import find_ways
from tt3d.insights.stroke_cards import make_cards

LOOP = ("A", "forehand", "loop", "backspin")


def ways(*last_strokes, is_won=False):
    """Each stroke is its player, hand, kind, the spin that came, and its result."""
    plays = pd.DataFrame(last_strokes, columns=["player", "hand", "kind", "facing", "result"])
    plays["won"] = (plays.result == "unreturned").astype(float)
    return [(way.count, way_text(way.where)) for way in find_ways(plays, "A", is_won)]


def test_no_points_give_no_ways():
    assert ways() == ways((*LOOP, "in")) == []


def test_the_three_commonest_ways_are_counted_for_the_side_that_lost():
    strokes = [
        *[(*LOOP, "net")] * 7,
        *[("B", "backhand", "flick", "no spin", "unreturned")] * 4,
        *[("A", "backhand", "block", "topspin", "out")] * 3,
        ("A", None, "serve", None, "net"),
        *[("B", "backhand", "push", "backspin", "out")] * 5,
    ]
    assert ways(*strokes) == [
        (7, "forehand loop against backspin, into the net"),
        (4, "the opponent's backhand flick against no spin, not returned"),
        (3, "backhand block against topspin, out"),
    ]
    assert ways(*strokes, is_won=True) == [
        (5, "the opponent's backhand push against backspin, out")
    ]


def test_one_games_scattered_misses_are_brought_together_by_what_they_share():
    strokes = [(*LOOP, "net"), (*LOOP, "out"), ("A", "forehand", "loop", "topspin", "out")]
    assert ways(*strokes) == [(3, "forehand loop, into the net or out")]


def test_a_stroke_of_which_nothing_is_known_is_not_given_a_name():
    assert ways(*[("A", None, None, None, "out")] * 2) == [(2, "stroke, out")]


def test_a_card_counts_only_strokes_whose_end_was_seen():
    plays = simulate_plays(0, 0.0)[:5].assign(result=["in", "unreturned", "out", "net", None])
    [card] = make_cards(plays)
    assert stroke_title(card.where) == "backhand loop against backspin"
    assert (landed_text(card), difference_text(card)) == ("2 of 4", "")


def test_a_plain_fault_is_worded_and_comes_first():
    card = make_cards(simulate_plays(0, 0.3))[0]
    assert card.differences["since_bounce_s"] == pytest.approx(0.3, abs=0.05)
    assert "ms later" in difference_text(card) and "cm lower" in difference_text(card)


def test_a_stronger_opponent_is_not_taken_for_a_fault():
    """In the second match every ball is taken later, and most of them miss."""
    plays = simulate_plays(0, 0.0)
    is_missed = np.random.default_rng(0).random(len(plays)) < 0.1 + 0.8 * plays.match_id
    plays = plays.assign(
        result=np.where(is_missed, "out", "in"),
        since_bounce_s=plays.since_bounce_s + 0.2 * plays.match_id,
    )
    assert not any(card.differences for card in make_cards(plays))


@pytest.mark.slow
def test_gate_on_planted_faults_and_shuffled_outcomes():
    assert share_named(100) >= 0.8
    assert share_with_a_false_finding(200) <= 0.05


def test_the_most_alike_stroke_is_of_the_same_kind_and_has_landed():
    loop = {"is_serve": False, "kind_name": "loop", "hand": "forehand", "incoming_spin": "backspin"}
    loop |= {"contact_behind_m": 0.4, "contact_height_m": 0.2, "speed_km_h": 50, "topspin_rps": 90}
    changes = [
        {},
        {"is_serve": True},
        {"kind_name": "push"},
        {"outcome": "net"},
        {"speed_km_h": 65},
    ]
    strokes = pd.DataFrame(
        {"match_id": "m", "hit_s": n, "outcome": "in"} | loop | change
        for n, change in enumerate(changes)
    )
    assert by_likeness(strokes, "m", 0).hit_s.tolist() == [4, 3, 2, 1]
