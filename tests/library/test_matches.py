from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulation.scripts import CLEAR
from tt3d.domain.errors import InputError, LibraryError
from tt3d.domain.rally import Evidence
from tt3d.files.result_file import field_values, to_plain
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import NotFoundError

AWKWARD = "O'Neil\"); DROP TABLE matches; -- <b>100%_ 馬龍"


@pytest.fixture
def short(truth):
    """Too short to bear a score out."""
    return replace(truth, rallies=tuple(replace(r, score=None) for r in truth.rallies[:7]))


@pytest.fixture
def match_id(library, short):
    match_id = library.matches.add(short)
    library.corrections.rescore(match_id)
    return match_id


def table(library, match_id):
    return library.statistics.rallies(Selection([match_id]))


def test_every_field_of_a_rally_comes_back(library, truth):
    rally = truth.rallies[3]
    rally = replace(rally, ball_sd_m=rally.ball_m / 100, reprojection_px=1.25)
    rally = replace(rally, evidence=Evidence(serve_chance=0.75))
    match = replace(truth, rallies=(rally, replace(truth.rallies[4], players=(), score=None)))
    loaded = library.matches.load(library.matches.add(replace(match, warnings=("Damaged.",))))
    assert (loaded.title, loaded.is_simulated, loaded.warnings) == (
        match.title,
        True,
        ("Damaged.",),
    )
    for got, put in zip(loaded.rallies, match.rallies, strict=True):
        derived = ("players", "serving_end", "winning_end")
        assert to_plain(field_values(got, *derived)) == to_plain(field_values(put, *derived))
        for one, other in zip(got.players, put.players, strict=True):
            assert field_values(one, "joints_m") == field_values(other, "joints_m")
            np.testing.assert_allclose(one.joints_m, other.joints_m, atol=1e-5)


def test_a_rally_is_found_by_any_time_in_or_near_it(library, match_id, short):
    last = short.rallies[-1]
    for at_s in (last.start_s, last.end_s + 1):
        assert library.rallies.at(match_id, at_s).number == 7
    with pytest.raises(NotFoundError, match="no rally"):
        library.rallies.at(match_id, last.end_s + 30)


def test_search_knows_titles_and_names_and_ignores_case_and_accents(library, match_id, short):
    other = library.matches.add(replace(short, title="Club night", rallies=()))
    library.matches.rename(match_id, " Final\n2024 ")
    library.corrections.name_players(match_id, {"B": "Möregårdh"})

    def found(text):
        return [record.id for record in library.matches.search(text)]

    assert found("") == [other, match_id]
    assert found("moregard FINAL") == [match_id]
    assert found("%") == []
    assert library.matches.get(match_id).title == "Final 2024"
    with pytest.raises(InputError):
        library.matches.rename(match_id, " ")


def test_names_stay_text_and_reach_the_statistics_and_the_result(library, match_id):
    assert table(library, match_id).server[0] == "Player A"
    library.corrections.name_players(match_id, {"A": AWKWARD})
    assert table(library, match_id).server[0] == AWKWARD
    assert not library.statistics.strokes(Selection([match_id], player=AWKWARD)).empty
    rally = library.matches.load(match_id).rallies[0]
    assert {p.name for p in rally.players} == {s.player for s in rally.strokes} == {AWKWARD, "B"}
    with pytest.raises(InputError, match="same name"):
        library.corrections.name_players(match_id, {"B": AWKWARD})


def test_a_fixed_winner_changes_the_score_and_can_be_undone(library, truth):
    rallies = tuple(replace(rally, evidence=CLEAR) for rally in truth.rallies)
    match_id = library.matches.add(replace(truth, rallies=rallies))
    library.corrections.rescore(match_id)
    before = table(library, match_id)
    row, other = len(before) - 2, {"A": "B", "B": "A"}[before.winner_side.iloc[-2]]
    library.corrections.set_winner(match_id, before.at_s[row], other)
    after, points = table(library, match_id), f"points_{other.lower()}"
    assert (after.winner_side[row], after.is_corrected[row]) == (other, True)
    assert after[points][row + 1] == before[points].fillna(before[f"likely_{points}"])[row + 1] + 1
    library.corrections.set_winner(match_id, before.at_s[row], None)
    assert table(library, match_id).equals(before)


def test_a_dropped_rally_leaves_the_statistics_until_restored(library, match_id):
    before = table(library, match_id)
    library.corrections.drop_rally(match_id, before.at_s[2])
    assert table(library, match_id).at_s.tolist() == before.at_s.drop(2).tolist()
    assert library.matches.get(match_id).rally_count == 6
    [at_s] = library.corrections.left_out(match_id)
    library.corrections.restore_rally(match_id, at_s)
    assert table(library, match_id).equals(before)


@pytest.mark.parametrize(
    ("first", "only_one", "swapped"), [(0, False, range(7)), (4, False, [4, 5, 6]), (4, True, [4])]
)
def test_swapping_twice_undoes_it(library, match_id, first, only_one, swapped):
    before = table(library, match_id)
    library.corrections.swap_players(match_id, before.at_s[first], only_one)
    differs = table(library, match_id).server_side != before.server_side
    assert np.flatnonzero(differs).tolist() == list(swapped)
    library.corrections.swap_players(match_id, before.at_s[first], only_one)
    assert table(library, match_id).equals(before)


def test_a_visitor_can_change_nothing(library, match_id):
    visitor, before = (
        Library(library.store.folders.root, is_writable=False),
        library.matches.search(),
    )
    for change in (
        lambda: visitor.matches.delete(match_id),
        lambda: visitor.matches.rename(match_id, "Mine"),
        lambda: visitor.jobs.submit_url("http://127.0.0.1/a.mp4"),
        lambda: visitor.jobs.submit_demo(),
        lambda: visitor.jobs.cancel(match_id),
        lambda: visitor.jobs.retry(match_id),
        lambda: visitor.jobs.analyse_again(match_id),
        lambda: visitor.corrections.name_players(match_id, {"A": "Me"}),
        lambda: visitor.corrections.swap_players(match_id),
        lambda: visitor.corrections.set_winner(match_id, 2, "let"),
        lambda: visitor.corrections.drop_rally(match_id, 2),
        lambda: visitor.footage.clear_corners(match_id),
    ):
        with pytest.raises(LibraryError, match="owner"):
            change()
    assert visitor.matches.search() == before


def test_delete_removes_its_own_and_nothing_else(library, match_id, short):
    other = library.matches.add(short)
    foreign = library.store.folders.root / "videos" / "holiday"
    foreign.mkdir(parents=True)
    library.matches.delete(match_id)
    assert not library.store.folders.match(match_id).exists() and foreign.exists()
    assert len(library.matches.load(other).rallies) == 7
    assert library.store.database.rows("SELECT DISTINCT match_id FROM strokes") == [
        {"match_id": other}
    ]
