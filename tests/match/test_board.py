from dataclasses import replace
from itertools import pairwise

import pytest

from benchmarks.accuracy.broadcast_scoring import score_stream
from tests.match.streams import as_found, stream
from tt3d.domain.annotations import Annotations, Correction, MatchDetails
from tt3d.domain.rally import Bounce, Match, Score
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.assembly import assemble, assemble_match
from tt3d.match.board import board_rules, by_match
from tt3d.match.outcomes import judge

NAMES = ("FAN Zhendong", "MA Long")
TOP_IS_A, TOP_IS_B = dict(zip("AB", NAMES, strict=True)), dict(zip("BA", NAMES, strict=True))


def board(start_s, end_s, points, games=(1, 2), server=None, names=NAMES):
    return BoardReading(start_s, end_s, names, games, points, server)


@pytest.fixture
def point(rally_of):
    """Three strokes from `at_s`. The server, at `end`, wins unless the last one goes out."""

    def build(at_s, end=-1, last="in", **how):
        rally = judge(rally_of("in", "in", last, end=end, **how), TABLE_TENNIS)
        strokes = tuple(replace(s, hit_s=s.hit_s + at_s) for s in rally.strokes)
        return replace(rally, start_s=at_s - 0.5, end_s=at_s + 3, strokes=strokes)

    return build


def assembled(rallies, readings):
    return assemble_match(Match("", "", TABLE_TENNIS.name, 999.0, tuple(rallies)), readings)


def without_serve(rally, rng):
    is_cut = len(rally.strokes) > 3 and rng.random() < 0.5
    return replace(rally, strokes=rally.strokes[1:]) if is_cut else rally


def from_across_the_table(rally, rng):
    if rng.random() > 0.25:
        return rally
    strokes = tuple(
        replace(s, end=-s.end, bounces=tuple(Bounce(b.t_s, -b.x_m, -b.y_m) for b in s.bounces))
        for s in rally.strokes
    )
    return replace(rally, strokes=strokes, players=[replace(p, end=-p.end) for p in rally.players])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "unread"),
    [
        (lambda rally, rng: rally, {}),
        (without_serve, {"server": None}),
        (from_across_the_table, {"games": None, "finished_games": ()}),
        (lambda rally, rng: from_across_the_table(replace(rally, players=()), rng), {}),
    ],
    ids=["plain", "no serves or marker", "cuts and no games", "cuts and no kits"],
)
def test_a_stream_gets_every_name_winner_and_game(change, unread):
    truth = stream()
    match = assemble_match(as_found(truth, change), [replace(r, **unread) for r in truth.readings])
    assert (match.names, len(match.parts)) == (None, 2)
    assert all(rally.strokes for rally in match.rallies)
    for measure, (right, total) in score_stream(truth, match).items():
        assert right == total > 0, measure


@pytest.mark.parametrize(
    ("readings", "names"),
    [
        ([board(0, 5, (7, 3), server=0)], TOP_IS_A),
        ([board(0, 5, (7, 3), server=1)], TOP_IS_B),
        ([board(0, 6, (7, 3)), board(6, 8, (8, 3))], TOP_IS_A),
        ([board(0, 6, (7, 3)), board(6, 8, (7, 4))], TOP_IS_B),
    ],
)
def test_one_point_is_tied_by_who_serves_or_who_wins(point, readings, names):
    match = assembled([point(1)], readings)
    [rally], score = match.rallies, Score((1, 2), (7, 3))
    assert (match.names, rally.a_end, rally.winner) == (names, -1, "server")
    assert rally.score == (score if names == TOP_IS_A else score.mirrored)
    assert [stroke.player for stroke in rally.strokes] == ["A", "B", "A"]
    assert "swap the players" in match.warnings[0]


def test_with_nothing_to_tie_the_rows_it_says_so_and_one_name_settles_it(point):
    readings = [board(0, 5, (7, 3))]
    match = assembled([point(1)], readings)
    assert (match.names, match.rallies[0].score, match.rallies[0].winner) == (None, None, "server")
    assert "FAN Zhendong and MA Long" in match.warnings[0]
    named = Annotations(details=(MatchDetails(names={"A": "Long Ma"}),))
    [part] = assemble([point(1)], readings, TABLE_TENNIS, named)
    assert (part.names, part.rallies[0].score) == (TOP_IS_B, Score((2, 1), (3, 7)))


def test_a_score_close_to_love_all_is_not_taken_for_a_misreading(point):
    match = assembled([point(1)], [board(0, 5, (0, 1), (0, 0), server=0)])
    assert (match.names, match.rallies[0].score) == (TOP_IS_A, Score((0, 0), (0, 1)))


def test_a_score_left_over_from_before_the_video_is_no_point_of_it(point):
    match = assembled([point(3)], [board(0, 0.5, (0, 1), server=1), board(1, 7, (1, 1))])
    assert (match.names, match.points_without_3d) == (TOP_IS_A, ())


def test_an_unread_script_still_gives_the_score(point):
    match = assembled([point(1)], [board(0, 5, (7, 3), server=0, names=(None, None))])
    assert (match.names, match.rallies[0].score) == (None, Score((1, 2), (7, 3)))


@pytest.fixture
def four(point):
    """From 4-2, the top row's player at -Y serves twice and then receives, and wins them all."""
    rallies = [point(5), point(25), point(45, 1, "out"), point(65, 1, "out")]
    return rallies, [board(max(20 * n - 9, 0), 20 * n + 11, (4 + n, 2)) for n in range(5)]


def winners(rallies):
    return [rally.winning_end for rally in rallies]


def test_the_board_overrules_the_ball_and_a_let_that_was_played(point, four):
    rallies, readings = four
    rallies[1], rallies[2] = point(25, last="out"), replace(rallies[2], is_let=True, winner=None)
    match = assembled(rallies, readings)
    assert winners(match.rallies) == [-1] * 4
    assert [r.winner for r in match.rallies] == ["server", "server", "receiver", "receiver"]
    assert not match.points_without_3d


@pytest.mark.parametrize(
    "instead",
    [
        [board(31, 36, (5, 3)), board(36, 51, (6, 2))],
        [board(31, 40, (6, 2)), board(40, 41, (8, 2)), board(41, 51, (6, 2))],
        [board(31, 44, (5, 2)), board(44, 51, (6, 2))],
        [],
    ],
    ids=["corrected", "misread", "late", "hidden"],
)
def test_a_faulty_board_changes_nothing(four, instead):
    rallies, readings = four
    match = assembled(rallies, [*readings[:2], *instead, *readings[3:]])
    shown = [(rally.score or rally.likely_score).points for rally in match.rallies]
    assert shown == [(4, 2), (5, 2), (6, 2), (7, 2)]
    assert (winners(match.rallies), match.points_without_3d) == ([-1] * 4, ())
    assert not match.warnings


def test_a_board_that_swaps_its_rows_is_the_same_board(four):
    rallies, readings = four
    readings[3:] = [
        replace(r, names=NAMES[::-1], games=(2, 1), points=r.points[::-1]) for r in readings[3:]
    ]
    match = assembled(rallies, readings)
    assert (match.names, match.rallies[3].score) == (TOP_IS_A, Score((1, 2), (7, 2)))


def test_a_point_with_no_rally_is_listed_apart(four):
    rallies, readings = four
    match = assembled([*rallies[:2], rallies[3]], readings)
    [missing] = match.points_without_3d
    assert (missing.score.points, missing.winner, missing.strokes) == ((6, 2), "receiver", ())
    assert 31 < missing.start_s < 45 and 48 < missing.end_s < 51


def test_a_board_with_no_rallies_still_gives_its_points(four):
    match = assembled([], four[1])
    assert (match.names, match.rallies) == (TOP_IS_A, ())
    assert [p.score.points for p in match.points_without_3d] == [(4, 2), (5, 2), (6, 2), (7, 2)]
    assert all(point.winning_end == point.a_end for point in match.points_without_3d)


def test_a_match_point_that_the_board_never_counts_ends_the_match(point):
    rallies = [point(20 * n + 5, *((1, "out") if n // 2 % 2 else (-1, "in"))) for n in range(11)]
    readings = [board(max(20 * n - 9, 0), 20 * n + 11, (n, 0), (2, 0)) for n in range(11)]
    rallies[-1] = point(205, 1, "in")
    assert winners(assembled(rallies, readings).rallies) == [-1] * 11


def test_highlights_follow_the_board_and_miss_no_point(point):
    shown = [((0, 0), (3, 1)), ((0, 0), (9, 7)), ((1, 0), (2, 6)), ((1, 1), (10, 10))]
    rallies = [point(10 * n + 1, end) for n, end in enumerate((-1, -1, -1, -1))]
    readings = [
        board(10 * n, 10 * n + 6, points, games, server)
        for n, ((games, points), server) in enumerate(zip(shown, (0, 0, 1, 0), strict=True))
    ]
    match = assembled(rallies, readings)
    assert [rally.score for rally in match.rallies] == [Score(*score) for score in shown]
    assert (match.names, match.points_without_3d) == (TOP_IS_A, ())


def test_a_board_that_never_moves_is_ignored(four):
    match = assembled(four[0], [board(0, 90, (0, 0), (0, 0), server=0)])
    assert (match.names, winners(match.rallies)) == (None, [-1] * 4)


def test_the_user_beats_the_board(four):
    said = Correction("score", 26, score=Score((2, 2), (5, 4))), Correction("won", 66, None, 1)
    [part] = assemble(*four, TABLE_TENNIS, Annotations(said))
    assert winners(part.rallies) == [-1, -1, -1, 1]
    assert [r.score for r in part.rallies] == [
        Score((1, 2), (4, 2)),
        *(Score((2, 2), (n, 4)) for n in (5, 6, 7)),
    ]


def test_a_set_score_is_counted_on_where_the_board_says_nothing(four):
    said = Annotations((Correction("score", 6, score=Score((0, 0), (10, 3))),))
    [part] = assemble(four[0][:2], [board(0, 4, (4, 2))], TABLE_TENNIS, said)
    assert (part.rallies[1].score or part.rallies[1].likely_score) == Score((1, 0), (0, 0))


def test_a_warm_up_is_left_out_although_the_board_comes_on_only_after_a_point(point):
    rallies = [point(t_s, end) for t_s, end in ((5, 1), (15, -1), (25, 1), (60, -1), (80, -1))]
    readings = [board(66, 86, (1, 0), (0, 0)), board(86, 90, (2, 0), (0, 0))]
    match = assembled(rallies, readings)
    assert [(r.start_s, r.score.points) for r in match.rallies] == [(59.5, (0, 0)), (79.5, (1, 0))]


def test_with_no_board_only_slow_motion_makes_a_replay(point):
    def landing(rally, scale=1.0):
        strokes = tuple(
            replace(s, bounces=(Bounce(rally.start_s + n * scale, 0.2 * n, -s.end),))
            for n, s in enumerate(rally.strokes)
        )
        return replace(rally, strokes=strokes, time_scale=scale)

    match = assembled([landing(point(5)), landing(point(15)), landing(point(25), 3.0)], [])
    assert [rally.start_s for rally in match.rallies] == [4.5, 14.5]


@pytest.mark.parametrize(("log_sd", "left_out"), [(0.02, "replay"), (0.2, None)])
def test_a_rally_that_is_surely_a_little_slow_while_the_board_is_away_is_a_replay(
    point, log_sd, left_out
):
    slow = point(15)
    seen = replace(slow.evidence, measured_time_scale=1.3, time_scale_log_sd=log_sd)
    readings = [board(0, 10, (4, 4)), board(25, 30, (5, 4))]
    [part] = assemble([point(5), replace(slow, evidence=seen)], readings, TABLE_TENNIS)
    assert [e.left_out for e in part.entries if e.rally.strokes] == [None, left_out]


@pytest.mark.parametrize(("count", "kept"), [(3, 3), (4, 3)])
def test_rare_slow_motion_is_a_replay_even_of_an_unseen_point(point, count, kept):
    rallies = [point(20 * n + 5, 1 if n // 2 else -1) for n in range(count)]
    rallies[1] = replace(rallies[1], time_scale=4.0)
    assert len(assembled(rallies, []).rallies) == kept


def test_highlights_that_skip_one_to_three_points_get_no_invented_ones(point):
    shown = [(0, 0), (1, 1), (2, 1), (4, 2), (5, 3), (7, 5), (8, 6)]
    rallies = [point(9 * n + 1, 1 if sum(s) // 2 % 2 else -1) for n, s in enumerate(shown)]
    readings = [board(9 * n, 9 * n + 8.5, s, server=sum(s) // 2 % 2) for n, s in enumerate(shown)]
    match = assembled(rallies, readings)
    assert [rally.score.points for rally in match.rallies] == shown
    assert match.points_without_3d == ()


def test_adverts_that_only_show_zeros_give_no_names_and_take_no_score(four):
    rallies, readings = four
    adverts = [board(20, 30, (0, 0), (0, 0), names=("FRESH WATER", "FAST TRAINS"))]
    match = assembled(rallies[:2], adverts)
    assert (match.warnings, winners(match.rallies)) == ((), [-1, -1])
    assert [rally.score for rally in match.rallies] == [None, None]
    match = assembled(rallies, [*readings, *adverts])
    assert (match.names, match.rallies[1].score.points) == (TOP_IS_A, (5, 2))


def test_a_banner_that_passes_for_a_board_in_single_pictures_is_none(four):
    banner = [board(t_s, t_s, (4, 2), names=("RIVER CLUB", "SINCE MAY")) for t_s in (0, 9)]
    match = assembled(four[0][:2], banner)
    assert not match.names and not match.warnings
    assert [rally.score for rally in match.rallies] == [None, None]


@pytest.mark.parametrize("how", [{"games": None}, {"confidence": 0.8}])
def test_games_that_were_not_read_surely_are_only_likely(point, how):
    reading = replace(board(0, 5, (7, 3), (0, 0), server=0), **how)
    [rally] = assembled([point(1)], [reading]).rallies
    assert (rally.score, rally.likely_score) == (None, Score((0, 0), (7, 3)))


def test_a_piece_too_short_to_be_listed_is_still_offered_for_a_closer_search(point):
    rallies = [point(t_s, end) for t_s, end in ((1, -1), (8, -1), (16.5, 1), (24, -1))]
    times_s = (0, 7, 14, 15.5, 23, 30)
    readings = [board(a, b - 0.5, (4 + n, 2)) for n, (a, b) in enumerate(pairwise(times_s))]
    [part] = assemble(rallies, readings, TABLE_TENNIS)
    [(from_s, until_s)] = part.unfound_s
    assert len(part.rallies) == 4 and 13 < from_s < 14 and 15 < until_s < 15.5


def test_a_nameless_board_with_fewer_points_is_another_tables():
    own = BoardReading(0.0, 4.0, ("ITO", "SUN"), (0, 0), (0, 1))
    insert, later = (
        BoardReading(t_s, t_s + 3, (None, None), (0, 0), points)
        for t_s, points in ((5.0, (1, 0)), (9.0, (1, 1)))
    )
    assert by_match([own, insert, later], board_rules([own])) == [[own, later]]
