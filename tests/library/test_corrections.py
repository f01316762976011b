"""The corrections that settle a club match's score: its result, its format and its borders."""

from dataclasses import replace

import numpy as np
import pytest

from tests.match.streams import analyse_with_board
from tt3d.domain.errors import InputError
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.library.queries.statistics import Selection
from tt3d.match.outcomes import judge
from tt3d.match.rules import game_results

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def found(truth):
    rallies = (judge(replace(r, score=None).with_a_at(-1), TABLE_TENNIS) for r in truth.rallies)
    return replace(truth, rallies=tuple(rallies))


@pytest.fixture
def match_id(library, found):
    match_id = library.matches.add(replace(found, rallies=()))
    analyse_with_board(library, match_id, found, [])
    return match_id


def table(library, match_id):
    return library.statistics.rallies(Selection([match_id]))


def result_of(truth):
    """The first game, and the second as far as it was played."""
    points = [
        (r.score, "AB"[(r.strokes[0].player == "A") != (r.winner == "server")]) for r in truth
    ]
    score, winner = points[-1]
    last = score.points[0] + (winner == "A"), score.points[1] + (winner == "B")
    return game_results(points, MatchFormat())[1], last


def test_the_result_makes_scores_sure_and_one_that_cannot_fit_is_told(library, match_id, truth):
    first, last = result_of([rally for rally in truth.rallies if not rally.is_let])
    before = table(library, match_id)
    assert (before.points_a.isna() == before.likely_points_a.notna()).all()

    library.corrections.set_result(match_id, "{}:{}, {}:{}".format(*first, *last))
    rallies = library.matches.load(match_id).rallies
    assert [r.score or r.likely_score for r in rallies] == [r.score for r in truth.rallies]
    assert table(library, match_id).points_a.count() > before.points_a.count()
    assert library.matches.get(match_id).games[1] == first

    library.corrections.set_result(match_id, "9, -9, 9, -9, 9")
    assert any("result" in warning for warning in library.matches.get(match_id).warnings)
    with pytest.raises(InputError, match="No game ends"):
        library.corrections.set_format_and_result(match_id, MatchFormat(21), "11-7 11-4")


def test_a_format_and_a_hand_outlast_a_new_analysis(library, match_id, found):
    chosen = MatchFormat(21, 3, handicap=(0, 4))
    library.corrections.set_format_and_result(match_id, chosen, None)
    library.corrections.name_players(match_id, {}, {"A": "left"})
    analyse_with_board(library, match_id, replace(found, rallies=found.rallies[:-1]), [])
    record, strokes = library.matches.get(match_id), library.statistics.strokes
    assert (record.format, record.hands["A"]) == (chosen, "left")
    assert set(strokes(Selection([match_id], side="B")).opponent_hand) == {"left"}


def test_rallies_are_joined_and_split_with_their_frames(library, match_id, found):
    fix, (one, other) = library.corrections, found.rallies[3:5]
    before = table(library, match_id)
    fix.join_rallies(match_id, one.strokes[0].hit_s)
    joined = library.rallies.at(match_id, other.strokes[0].hit_s).rally
    assert len(joined.strokes) == len(one.strokes) + len(other.strokes)
    assert np.array_equal(joined.frames_s, np.r_[one.frames_s, other.frames_s])
    assert len(table(library, match_id)) == len(before) - 1
    fix.split_rally(match_id, other.start_s)
    assert table(library, match_id).equals(before)

    split_s = one.strokes[2].hit_s - 0.2
    fix.split_rally(match_id, split_s)
    halves = [library.rallies.at(match_id, t_s).rally for t_s in (one.start_s, one.end_s)]
    assert [len(half.strokes) for half in halves] == [2, len(one.strokes) - 2]
    assert halves[0].frames_s[-1] < split_s <= halves[1].frames_s[0]
    fix.join_rallies(match_id, one.start_s)
    assert table(library, match_id).equals(before)
    with pytest.raises(InputError, match="last rally"):
        fix.join_rallies(match_id, found.rallies[-1].end_s)


def test_a_match_that_the_user_starts_has_its_own_names_and_link(library, match_id, found):
    fix, start_s = library.corrections, found.rallies[-4].start_s
    fix.name_players(match_id, {"A": "Anna"})
    fix.start_match(match_id, start_s + 1)
    first, second = library.matches.parts(match_id)
    assert (first.names, second.names, second.rally_count) == ({"A": "Anna"}, {}, 4)
    fix.name_players(second.id, {"A": "Cleo"})
    assert library.rallies.at(match_id, start_s).match_id == second.id
    with pytest.raises(InputError, match="a rally before it"):
        fix.start_match(match_id, start_s)

    fix.join_with_previous_match(second.id)
    assert library.matches.get(second.id).names == {"A": "Anna"}
    fix.undo(match_id)
    assert library.matches.get(second.id).names == {"A": "Cleo"}


def test_every_correction_is_undone_in_turn_and_a_note_is_not(library, match_id):
    fix, at_s = library.corrections, table(library, match_id).at_s
    tables = []
    for change in (
        lambda: fix.set_winner(match_id, at_s[0], "B"),
        lambda: fix.set_winner(match_id, at_s[0], "let"),
        lambda: fix.name_players(match_id, {"B": "Ben"}),
        lambda: fix.drop_rally(match_id, at_s[4]),
        lambda: fix.swap_players(match_id),
    ):
        tables.append(table(library, match_id))
        change()
    library.bookmarks.change(match_id, at_s[1], note="Stays")
    while tables:
        fix.undo(match_id)
        assert table(library, match_id).equals(tables.pop())
    assert not fix.can_undo(match_id) and library.bookmarks.of(match_id)[2].note == "Stays"
