from dataclasses import replace

import numpy as np

from tt3d.domain.rally import PlayerMotion, Rally, Stroke
from tt3d.match.identity import pool_hands


def rally_of(*log_odds, slot=0):
    """A's strokes, all played well out to the left and so far taken for a right-hander's."""
    strokes = tuple(
        Stroke(k, -1, (), "in", slot=slot, hand="backhand", reach_m=-0.6, right_hand_log_odds=odds)
        for k, odds in enumerate(log_odds)
    )
    player = PlayerMotion("", -1, np.empty((0, 17, 3)), slot, "right")
    return Rally(0, 1, strokes, None, None, None, None, players=(player,)).with_a_at(-1)


def hands(rallies):
    return [(rally.players[0].playing_hand, rally.strokes[0].hand) for rally in rallies]


def test_a_left_handers_unclear_rally_follows_the_others():
    pooled = pool_hands([rally_of(-2.0, -1.5), rally_of(1.0), rally_of(-2.0)])
    assert hands(pooled) == hands(pool_hands(pooled)) == [("left", "forehand")] * 3


def test_a_rally_that_plainly_shows_the_other_hand_keeps_it():
    pooled = pool_hands([rally_of(*[-2.0] * 20), rally_of(*[2.0] * 5)])
    assert hands(pooled) == [("left", "forehand"), ("right", "backhand")]


def test_doubles_partners_are_not_pooled():
    pooled = pool_hands([rally_of(-3.0, -3.0, slot=1), rally_of(1.0, slot=1)])
    assert hands(pooled)[1] == ("right", "backhand")


def test_strokes_stored_without_the_body_keep_their_hands():
    old = rally_of(None)
    old = replace(old, strokes=(replace(old.strokes[0], reach_m=None),))
    assert hands(pool_hands([old])) == [("right", "backhand")]
