"""Whole scripted matches: formats, the user's result and word, what is left out, and the review."""

from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.accuracy.counting import (
    ENDINGS,
    FALSE_SHARE,
    FORMATS,
    MISSED_SHARE,
    read_league_match,
    score_count,
    score_format,
)
from benchmarks.simulation.scripts import (
    CLEAR,
    Faults,
    Play,
    as_found,
    board_of,
    results_of,
    script_match,
    shown_scores,
    written,
)
from tt3d.domain.annotations import Annotations, Correction, MatchDetails
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Evidence
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble

PLAYS = [play for play in script_match(2, MatchFormat(best_of=3)) if play.winning_end]
RALLIES = as_found(PLAYS, Faults())
RESULT = results_of(PLAYS)


def counted(rallies, *corrections, readings=(), **details):
    said = Annotations(corrections, details=(MatchDetails(**details),))
    [part] = assemble(rallies, readings, TABLE_TENNIS, said)
    return part


def about(rally, kind, **how):
    return Correction(kind, (rally.start_s + rally.end_s) / 2, (rally.start_s, rally.end_s), **how)


def is_all_sure_and_right(part):
    return all(is_sure and is_right for _, is_sure, is_right in shown_scores(part, PLAYS))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("has_board", "is_chosen"), [(False, True), (True, False)])
def test_each_format_gets_no_wrong_score_and_no_invented_point(name, has_board, is_chosen):
    counts = score_format(FORMATS[name], 1, has_board, is_chosen)
    assert (counts["wrong"], counts["invented"]) == (0, 0)
    assert counts["right"] == counts["scores"] < 2 * counts["sure"]


def test_games_to_21_are_found_with_no_board():
    plays = script_match(0, MatchFormat(21, 1))
    part = counted(as_found(plays, Faults()))
    assert (part.format.game_points, list(part.games.values())) == (21, results_of(plays))


@pytest.mark.parametrize("name", ["a handicap", "to 21, with a handicap"])
def test_a_handicap_is_found_with_no_board(name):
    plays = script_match(3007, FORMATS[name])
    for details in ({}, {"result": written(results_of(plays))}):
        part = counted(as_found(plays, Faults(), 3007), **details)
        assert (part.format.handicap, part.warnings) == (FORMATS[name].handicap, ())
        assert all(is_right for *_, is_right in shown_scores(part, plays))


def test_a_board_that_keeps_contradicting_the_chosen_format_is_believed():
    plays = script_match(0, MatchFormat(21, 1))
    part = counted(as_found(plays, Faults()), readings=board_of(plays), format=MatchFormat())
    assert all(is_right for *_, is_right in shown_scores(part, plays))


@pytest.mark.parametrize("order", [1, -1], ids=["A first", "B first"])
def test_the_result_settles_an_unknown_last_game_in_either_order(order):
    rallies = [
        *RALLIES[:-3],
        *as_found(PLAYS[-3:-2], Faults(endings=[(CLEAR, None)])),
        *RALLIES[-2:],
    ]
    part = counted(rallies, result=written([game[::order] for game in RESULT]))
    assert is_all_sure_and_right(part)
    assert (list(part.games.values()), part.warnings) == (RESULT, ())


@pytest.mark.parametrize("result", ["11-0 11-0", "21-19 19-21 21-19", "11-9", "no result"])
def test_a_result_that_the_play_cannot_fit_is_said_to_be_so(result):
    part = counted(RALLIES, result=result)
    assert "does not fit" in part.warnings[0] and part.remedies[part.warnings[0]] == "result"
    assert is_all_sure_and_right(part)


def test_doubtful_verdicts_give_likely_scores_until_the_user_answers():
    doubtful = {4: (Evidence(0.99), False), 9: (Evidence(0.99), False)}
    doubtful = {i: as_found([PLAYS[i]], Faults(endings=[how]))[0] for i, how in doubtful.items()}
    rallies = [doubtful.get(i, rally) for i, rally in enumerate(RALLIES)]
    part = counted(rallies)
    assert not any(is_sure and not is_right for _, is_sure, is_right in shown_scores(part, PLAYS))
    assert part.rallies[7].score is None and part.rallies[7].likely_score is not None
    assert {q.start_s for q in part.questions[:2]} == {r.start_s for r in doubtful.values()}
    answers = [about(rallies[i], "won", winning_end=PLAYS[i].winning_end) for i in doubtful]
    part = counted(rallies, *answers)
    assert is_all_sure_and_right(part)
    assert (part.doubts, part.entries[4].winner_chance) == (0, 1.0)


def test_the_order_of_service_shows_where_a_point_is_missing():
    rallies = [*RALLIES[:6], *RALLIES[7:]]
    question = next(q for q in counted(rallies).questions if q.kind == "missing point")
    assert question.start_s < PLAYS[6].hits_s[0] < question.end_s
    span_s = question.start_s, question.end_s
    denied = counted(rallies, Correction("pause", sum(span_s) / 2, span_s))
    assert question not in denied.questions
    added = counted(rallies, about(RALLIES[6], "won", winning_end=PLAYS[6].winning_end))
    assert is_all_sure_and_right(added) and not added.rallies[6].strokes


def test_an_added_point_stays_with_the_player_who_was_named():
    """The page may have had the players at the wrong ends when it took the answer."""
    play = PLAYS[6]
    side = "A" if play.winning_end == play.a_end else "B"
    said = about(RALLIES[6], "won", winning_end=-play.winning_end, winning_side=side)
    for rallies in ([*RALLIES[:6], *RALLIES[7:]], RALLIES):
        assert is_all_sure_and_right(counted(rallies, said))


def test_passes_and_the_knock_up_are_left_out_and_can_be_restored():
    def unserved(at_s, strokes):
        play = Play(tuple(at_s + 0.4 * n for n in range(strokes)), 1, -1, None, None, False)
        return as_found([play], Faults())[0]

    later = [replace(p, hits_s=tuple(t_s + 40 for t_s in p.hits_s)) for p in PLAYS]
    extra = [unserved(1, 14), unserved(15, 9), unserved(later[3].hits_s[-1] + 2.8, 1)]
    rallies = sorted([*as_found(later, Faults()), *extra], key=lambda rally: rally.start_s)
    reasons = [entry.left_out for entry in counted(rallies).entries if entry.left_out]
    assert reasons == ["warm-up", "warm-up", "pass"]
    assert len(counted(rallies, about(extra[2], "keep")).rallies) == len(PLAYS) + 1
    assert len(counted(extra[2:]).rallies) == 1


def test_a_live_rally_with_a_slowed_finish_is_no_replay():
    slowed = replace(RALLIES[5], time_scale=4.0)
    live = replace(slowed, evidence=replace(slowed.evidence, fastest_time_scale=1.0))
    reasons = [counted([*RALLIES[:5], r, *RALLIES[6:]]).entries[5].left_out for r in (slowed, live)]
    assert reasons == ["replay", None]


@pytest.mark.slow
def test_gate_on_scripted_matches_with_faults():
    faults = Faults(MISSED_SHARE, FALSE_SHARE, ENDINGS["clear"])
    each = (
        score_count(script_match(s, MatchFormat(best_of=3)), faults, s, s < 4) for s in range(6)
    )
    counts = sum(each, Counter())
    for name in ("alone", "with the result"):
        assert counts[f"{name} sure right"] >= 0.98 * counts[f"{name} sure"] > 0.3 * counts[name]
    assert (counts["all right"], counts["results refused"]) == (4, 0)
    assert counts["questions"] <= counts["reviewed points"] / 4


def test_gate_on_league_matches(data):
    for name, games in (("game_2", 5), ("game_4", 2), ("game_5", 3)):
        plays = read_league_match(data / "league-matches" / f"{name}.json")
        part = counted(as_found(plays, Faults()), result=written(results_of(plays)))
        assert len(part.games) == games
        assert all(is_right for _, is_sure, is_right in shown_scores(part, plays) if is_sure)


def test_a_set_score_is_counted_back_in_a_video_that_starts_in_a_later_game():
    first = next(i for i, play in enumerate(PLAYS) if any(play.score.games)) + 4
    rallies, plays = RALLIES[first : first + 5], PLAYS[first : first + 5]
    scores = [play.score.mirrored if play.a_end == 1 else play.score for play in plays]
    part = counted(rallies, about(rallies[1], "score", score=scores[1]))
    assert [rally.score or rally.likely_score for rally in part.rallies] == scores
