from dataclasses import replace

import numpy as np
import pytest

from tt3d.domain.annotations import Annotations, Correction
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble

A_11_7 = "ABAABBAABABAABBAAA"
B_11_5 = "BBABBAABBBABABBB"
A_14_12 = "AB" * 12 + "AA"
GREY = (50.0, 0.0, 0.0, 15.0, 0.0, 0.0)


def assembled(truth):
    """As the pipeline would see them: nobody named, nothing scored."""
    found = [replace(rally, score=None).with_a_at(-1) for rally in truth]
    return assemble(found, (), TABLE_TENNIS)[0].rallies


def marks(truth):
    """A character a rally: its sure or likely score is right (.), sure and wrong (X), or not."""
    return "".join(
        "." if (found.score or found.likely_score) == true.score else "X" if found.score else "?"
        for found, true in zip(assembled(truth), truth, strict=True)
    )


def ends(rallies):
    return [rally.a_end for rally in rallies]


def turned(rally):
    return replace(
        rally,
        a_end=-rally.a_end,
        strokes=tuple(replace(stroke, end=-stroke.end) for stroke in rally.strokes),
        players=tuple(replace(player, end=-player.end) for player in rally.players),
    )


def test_no_rallies_make_no_match():
    assert assemble([], (), TABLE_TENNIS)[0].rallies == []


@pytest.mark.parametrize(
    "how",
    [{}, {"partners": 2}, {"kits": (GREY, GREY)}, {"kits": ()}, {"kits": (), "break_s": 0.0}],
    ids=["singles", "doubles", "look-alike kits", "no skeletons", "no skeletons or breaks"],
)
def test_a_match_is_scored_through_deuce_and_changes_of_ends(played, how):
    truth = played(A_11_7, A_14_12, B_11_5, "ABBAB", **how)
    assert marks(truth) == "." * len(truth)
    for found, true in zip(assembled(truth), truth, strict=True):
        assert [s.player for s in found.strokes] == [s.player for s in true.strokes]
        assert [p.name for p in found.players] == [p.name for p in true.players]


@pytest.mark.parametrize("how", [{}, {"kits": ()}])
def test_ends_change_at_five_in_the_deciding_game(played, how):
    truth = played(A_11_7, B_11_5, A_11_7, B_11_5, A_11_7, change_at=(4, 8), **how)
    assert ends(assembled(truth)) == ends(truth)
    assert marks(truth) == "." * len(truth)


def test_a_cut_that_turns_the_world_ends_no_game(played):
    truth = played(A_11_7, B_11_5)
    truth = [turned(rally) if n % 7 in (3, 4) else rally for n, rally in enumerate(truth)]
    assert ends(assembled(truth)) == ends(truth)
    assert marks(truth) == "." * len(truth)


@pytest.mark.parametrize("missed", [1, 4, 7, 10, 13])
def test_a_missed_rally_gives_no_wrong_score_and_the_count_recovers(played, missed):
    truth = played(A_11_7, B_11_5)
    del truth[missed]
    found = marks(truth)
    assert "X" not in found
    assert found.count("?") <= 3


@pytest.mark.parametrize("missed", [16, 17])
def test_a_miss_in_the_last_turn_of_service_is_shown_by_the_games_end(played, missed):
    """The order of service does not show it, and one wrong winner is less likely."""
    truth = played(A_11_7, B_11_5)
    del truth[missed]
    assert marks(truth) == "." * len(truth)


def test_a_wrong_winner_gives_no_wrong_score_and_spares_the_next_game(played):
    truth = played(A_11_7, B_11_5)
    truth[6] = replace(truth[6], winner="server" if truth[6].winner == "receiver" else "receiver")
    found = marks(truth)
    assert "X" not in found
    assert found.endswith("." * len(B_11_5))


def test_the_end_of_the_game_settles_an_unknown_winner(played):
    truth = played(A_11_7, B_11_5)
    truth[4] = replace(truth[4], winner=None)
    assert marks(truth) == "." * len(truth)


def test_a_let_is_replayed_at_the_same_score(played):
    truth = played(A_11_7)
    truth.insert(5, replace(truth[5], is_let=True, winner=None))
    assert marks(truth) == "." * len(truth)


@pytest.mark.parametrize("seed", range(10))
def test_highlights_have_names_but_no_score(played, seed):
    match = played(A_11_7, A_14_12, B_11_5, A_11_7)
    picks = np.sort(np.random.default_rng(seed).choice(np.arange(1, len(match)), 20, False))
    truth = [match[0], *(match[pick] for pick in picks)]
    truth = [replace(rally, start_s=8.0 * n, end_s=8.0 * n + 5) for n, rally in enumerate(truth)]
    assert marks(truth) == "?" * len(truth)
    assert ends(assembled(truth)) == ends(truth)


def test_an_excerpt_has_no_score_but_one_whole_game_has(played):
    assert marks(played(A_11_7)[4:12]) == "?" * 8
    assert marks(played(A_11_7)) == "." * len(A_11_7)


def test_a_video_that_joins_mid_game_is_not_counted_from_love_all(played):
    found = marks(played(A_11_7, B_11_5)[6:])
    assert "X" not in found
    assert found.endswith("." * len(B_11_5))


def test_assembling_again_changes_nothing(played):
    truth = played(A_11_7, B_11_5)
    del truth[9]
    once = assembled(truth)
    twice = assemble(once, (), TABLE_TENNIS)[0].rallies
    assert [(r.a_end, r.score) for r in twice] == [(r.a_end, r.score) for r in once]


def test_swapping_the_players_swaps_the_score(played):
    truth = played(A_11_7, B_11_5)
    [part] = assemble(truth, (), TABLE_TENNIS, Annotations((Correction("swap", 0.0),)))
    swapped = part.rallies
    assert [r.score.points for r in swapped] == [r.score.points[::-1] for r in truth]
    assert ends(swapped) == [-end for end in ends(truth)]
