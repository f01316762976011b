"""Corrections reach the right rally, also after an analysis that found other rallies."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from benchmarks.simulation.scripts import CLEAR, Faults, Play, as_found, board_of, script_match
from tt3d.domain.annotations import (
    Annotations,
    Correction,
    CorrectionKind,
    KindCorrection,
    MatchDetails,
)
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Score
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble
from tt3d.match.results import Opening
from tt3d.match.splicing import with_frames
from tt3d.simulation.match import simulate_match


def rally(*hits_s, first_end=-1, is_served=True, is_decided=True):
    play = Play(hits_s, first_end, -1, -1, None, is_served)
    return as_found([play], Faults(endings=[(CLEAR, True if is_decided else None)]))[0]


def entries(rallies, *corrections, **said):
    return assemble(rallies, (), TABLE_TENNIS, Annotations(corrections, **said))[0].entries


WHOLE, NEXT = rally(10, 11, 12, 13, 14), rally(17.5, 18, 19)


@pytest.mark.parametrize("kind", ["drop", "let", "unknown"])
def test_what_was_said_of_a_fragment_reaches_neither_its_whole_rally_nor_the_next(kind):
    for span_s in ((12.5, 14.8), (15.2, 16.5)):
        found = entries([WHOLE, NEXT], Correction(kind, sum(span_s) / 2, span_s))
        assert [(entry.left_out, entry.corrections) for entry in found] == [(None, ())] * 2


def test_a_drop_reaches_both_halves_of_a_rally_that_was_split_since():
    found = entries([rally(10, 11), rally(14, 15), rally(30, 31)], Correction("drop", 12, (9, 16)))
    assert [entry.left_out for entry in found] == ["dropped", "dropped", None]


def test_an_old_correction_with_no_stretch_reaches_the_nearest_rally():
    found = entries([WHOLE, NEXT], Correction("won", 15.5, winning_end=1))
    assert [entry.rally.winning_end for entry in found] == [1, -1]


def test_the_winners_last_stroke_was_no_error():
    [entry] = entries([rally(10, 11)], Correction("won", 10, winning_end=1))
    assert [stroke.outcome for stroke in entry.rally.strokes] == ["in", "in"]


def test_a_close_up_inside_a_rally_leaves_one_point_and_no_let():
    parts = [rally(10, 10.7, is_decided=False), rally(12.6, 13.2, is_served=False, first_end=1)]
    board = [
        BoardReading(0, 16, ("X", "Y"), (0, 0), (3, 3), 0),
        BoardReading(16, 20, ("X", "Y"), (0, 0), (4, 3), 0),
    ]
    for readings in ((), board):
        [entry] = assemble(parts, readings, TABLE_TENNIS)[0].entries
        assert (entry.sources, entry.rally.is_let, entry.rally.winning_end) == ((0, 1), False, -1)


def test_a_split_and_a_join_keep_every_frame_and_stroke():
    whole = max(simulate_match(3, seed=1).rallies, key=lambda one: len(one.strokes))
    at_s = whole.strokes[1].hit_s - 0.1
    first, second = entries([whole], Correction("split", at_s), Correction("keep", whole.end_s))
    assert (first.sources, second.sources) == ((0,), (0,))
    assert len(first.rally.strokes) + len(second.rally.strokes) == len(whole.strokes)
    assert first.rally.frames_s[-1] < at_s <= second.rally.frames_s[0]
    halves = [first.rally, replace(second.rally, time_scale=1.01)]
    [joined] = entries(halves, Correction("join", first.rally.start_s))
    again = with_frames(joined.rally, halves)
    assert [s.hit_s for s in again.strokes] == [s.hit_s for s in whole.strokes]
    assert np.all(np.diff(again.frames_s) > 0) and len(again.ball_m) == len(again.cameras)


def test_strokes_count_from_the_serve_and_take_the_users_kinds():
    found = rally(10, 10.7, 11.4, 12.1)
    found = replace(found, strokes=(*found.strokes[:2], found.strokes[3]))
    [entry] = entries([found], kinds=(KindCorrection(10.72, "push"),))
    assert (entry.stroke_numbers, entry.follows) == ((1, 2, 4), (False, True, False))
    assert entry.opening == Opening("unclear", "unclear", "push", "unclear")


def test_the_letters_stay_with_the_people_when_an_earlier_game_is_found():
    plays = script_match(2, MatchFormat(best_of=3))
    later = next(play for play in plays if play.a_end == 1)
    details = MatchDetails(later.hits_s[0], a_end=-1)
    found = entries(as_found(plays, Faults()), details=(details,))
    assert [entry.rally.a_end for entry in found] == [-play.a_end for play in plays]


def test_a_start_that_the_user_gives_replaces_the_boards_border_near_it():
    first = script_match(0, MatchFormat(best_of=1))
    by_s = first[-1].hits_s[-1] + 60
    second = [replace(play, hits_s=tuple(t_s + by_s for t_s in play.hits_s)) for play in first]
    others = [
        replace(r, names=("Charlie", "Delta"), start_s=max(r.start_s, by_s))
        for r in board_of(second)
    ]
    rallies = as_found([*first, *second], Faults())
    for readings in ((), [*board_of(first), *others]):
        parts = assemble(rallies, readings, TABLE_TENNIS, Annotations(match_starts_s=(by_s - 5,)))
        assert [(p.start_s, len(p.rallies)) for p in parts] == [
            (0, len(first)),
            (by_s - 5, len(first)),
        ]
        assert [len(part.games) for part in parts] == [1, 1]


@pytest.mark.parametrize("seed", range(25))
def test_whatever_the_user_says_every_rally_has_an_entry_and_the_users_word_holds(seed):
    rng = np.random.default_rng(seed)
    rules = MatchFormat(int(rng.choice([11, 21])), 3, bool(rng.integers(2)), handicap=(0, seed % 4))
    plays = script_match(seed, rules)[rng.integers(20) :][: rng.integers(1, 25)]
    rallies = as_found(plays, Faults(0.1, 0.2, [(CLEAR, 0.7), (CLEAR, None)], seed % 3 > 0), seed)
    readings = [r for r in board_of(plays) if rng.random() < 0.8] if seed % 2 else []
    corrections = []
    for place in rng.permutation(len(rallies))[:6]:
        one, kind = rallies[place], str(rng.choice(get_args(CorrectionKind)))
        games, points = (tuple(rng.integers(most, size=2).tolist()) for most in (3, 11))
        span_s, end = (one.start_s, one.end_s), int(rng.choice([-1, 1]))
        corrections.append(Correction(kind, sum(span_s) / 2, span_s, end, Score(games, points)))
    details = MatchDetails(
        float(rng.uniform(0, 300)),
        a_row=[None, 0, 1][rng.integers(3)],
        format=[None, rules, MatchFormat(best_of=1)][rng.integers(3)],
        result=[None, "11-7 9-11", "7, -9, 4"][rng.integers(3)],
        a_end=[None, -1, 1][rng.integers(3)],
    )
    said = Annotations(tuple(corrections), (), (details,), (float(rng.uniform(0, 900)),))
    found = [e for part in assemble(rallies, readings, TABLE_TENNIS, said) for e in part.entries]
    assert {source for entry in found for source in entry.sources} == set(range(len(rallies)))
    for entry in (entry for entry in found if len(entry.corrections) == 1):
        [correction] = entry.corrections
        assert correction.kind != "won" or entry.rally.winning_end == correction.winning_end
        assert correction.kind != "score" or entry.left_out or entry.rally.score == correction.score
        assert (entry.left_out == "dropped") == (correction.kind == "drop")
