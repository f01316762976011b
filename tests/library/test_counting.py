"""Who is credited with what, when the analysis missed something or the user corrected it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tt3d.domain.errors import InputError
from tt3d.domain.rally import Score
from tt3d.exports.downloads import export_match
from tt3d.exports.words import stroke_words
from tt3d.library.queries.statistics import Selection
from tt3d.match.identity import settle_partners
from tt3d.web import comparison
from tt3d.web.filters import chosen_rallies


@pytest.fixture
def add(library, truth):
    return lambda *rallies: Selection([library.matches.add(replace(truth, rallies=rallies))])


@pytest.fixture
def long_rally(truth):
    """B serves, and A's third stroke, the sixth, goes out."""
    rally = truth.rallies[3]
    assert [stroke.player for stroke in rally.strokes] == list("BABABA")
    return rally


def without(rally, *numbers):
    kept = tuple(stroke for n, stroke in enumerate(rally.strokes, 1) if n not in numbers)
    return replace(rally, strokes=kept, winner=rally.winner if 1 not in numbers else None)


def with_partners(rally):
    """A bystander at each end, three metres aside, who is taken for the first to hit."""
    others = [replace(p, joints_m=p.joints_m + np.array([3, 0, 0])) for p in rally.players]
    players = (*others, *(replace(player, slot=1) for player in rally.players))
    strokes = tuple(replace(s, slot=n // 2 % 2) for n, s in enumerate(rally.strokes))
    return replace(rally, players=players, strokes=strokes).with_a_at(rally.a_end)


def values(column):
    return column.astype(object).where(column.notna(), None).tolist()


def test_one_false_partner_leaves_a_match_singles(library, truth, add, long_rally):
    rallies = (*truth.rallies[:2], with_partners(long_rally))
    selection = add(*rallies)
    players = library.statistics.summary("players", selection)
    assert players.player.tolist() == ["Player A", "Player B"]
    assert players.grounds.tolist() == [2, 2]
    assert library.statistics.rallies(selection).winner.tolist()[-1] == "Player B"
    for last in (
        library.matches.load(selection.match_ids[0]).rallies[-1],
        settle_partners(rallies)[-1],
    ):
        assert [stroke.player for stroke in last.strokes] == list("BABABA")
        for kept, true in zip(last.players, long_rally.players, strict=True):
            assert kept.name == true.name
            assert np.allclose(kept.joints_m, true.joints_m, atol=1e-4)


def test_doubles_are_reported_as_pairs(library, truth, add, long_rally):
    rallies = (with_partners(truth.rallies[0]), truth.rallies[1], with_partners(long_rally))
    selection = add(*rallies)
    library.corrections.name_players(selection.match_ids[0], {"A": "Ito", "A2": "Sun"})
    players = library.statistics.summary("players", selection)
    assert players.player.tolist() == ["Ito / Sun", "Player B / Player B2"]
    assert (players.points.tolist(), players.serve_points.tolist()) == ([3, 3], [2, 1])
    assert library.statistics.rallies(selection).server[0] == "Ito / Sun"
    assert len(settle_partners(rallies)[0].players) == 4


def test_a_hidden_stroke_is_counted_from_the_ends(library, add, long_rally):
    selection = add(without(long_rally, 2))
    strokes = library.statistics.strokes(selection)
    assert strokes.stroke.tolist() == [1, 3, 4, 5, 6]
    assert strokes.phase.tolist()[:3] == ["serve and attack"] * 2 + ["receive and attack"]
    assert values(strokes.incoming_kind)[1] is None
    rally = library.statistics.rallies(selection).iloc[0]
    assert (rally.strokes, rally.winning_stroke) == (6, 5)


def test_numbers_are_unknown_after_a_gap_that_could_hide_two_strokes(library, add, long_rally):
    selection = add(without(long_rally, 3, 4))
    assert values(library.statistics.strokes(selection).stroke) == [1, 2, None, None]
    assert library.statistics.summary("phases", selection).empty


def test_an_unseen_serve_is_not_credited_to_the_receiver(library, add, long_rally):
    selection = add(without(long_rally, 1))
    library.corrections.set_winner(selection.match_ids[0], long_rally.end_s - 1, "B")
    assert library.statistics.strokes(selection)[["stroke", "phase"]].isna().all(axis=None)
    players = library.statistics.summary("players", selection)
    assert players.points_won.tolist() == [0, 1]
    assert (players.serve_points[0], players.receive_points[1]) == (0, 0)
    assert library.statistics.summary("phases", selection).empty


def test_unnamed_players_of_different_matches_are_different_people(library, truth, add):
    ids = [add(*truth.rallies[:2]).match_ids[0] for _ in range(3)]
    library.matches.rename(ids[1], "Cup")
    library.corrections.name_players(ids[0], {"B": "Truls Möregårdh"})
    library.corrections.name_players(ids[2], {"A": "Player A", "B": "MOREGARDH  Truls"})
    players = library.statistics.summary("players", Selection(ids))
    assert dict(players[["player", "points"]].values) == {
        "Player A": 2,
        "Player A (Cup)": 2,
        "Player B (Cup)": 2,
        f"Player A ({truth.title})": 2,
        "Truls Möregårdh": 4,
    }


def test_the_stroke_that_won_a_corrected_point_is_no_error(library, add, long_rally):
    selection = add(long_rally)
    assert library.statistics.summary("players", selection).errors.tolist() == [1, 0]
    library.corrections.set_winner(selection.match_ids[0], long_rally.end_s - 1, "A")
    assert library.statistics.summary("players", selection).errors.tolist() == [0, 0]
    assert values(library.statistics.strokes(selection).result)[-1] == "unreturned"
    rally = library.statistics.rallies(selection).iloc[0]
    assert (rally.last_outcome, rally.winning_stroke) == ("in", 6)


def test_a_let_is_listed_and_counts_in_no_summary(library, truth, add):
    selection = add(truth.rallies[2])
    assert library.statistics.strokes(selection).is_let.tolist() == [True]
    for name in ("players", "serves", "phases", "lengths", "spins", "kinds"):
        assert library.statistics.summary(name, selection).empty
    assert library.statistics.summary("zones", selection).strokes.sum() == 0


@pytest.mark.parametrize(
    ("spin_class", "top", "side", "side_sd", "name", "spin_rps"),
    [
        ("no spin", 3, 4, 5, "no spin", 5),
        ("backspin", -24, 32, 5, "side-backspin", 40),
        ("backspin", -24, 32, 35, "backspin", 40),
        ("sidespin", 15, 36, 5, "side-topspin", 39),
        ("sidespin", 9, 40, 5, "sidespin", 41),
        ("heavy topspin", 60, 11, 5, "topspin", 61),
    ],
)
def test_a_serves_spin_is_named_only_as_far_as_it_is_sure(
    library, truth, add, spin_class, top, side, side_sd, name, spin_rps
):
    rally = truth.rallies[0]
    spin = {"topspin_rps": top, "sidespin_rps": side, "sidespin_sd_rps": side_sd}
    serve = replace(rally.strokes[0], spin_class=spin_class, topspin_sd_rps=4, **spin)
    selection = add(replace(rally, strokes=(serve,)))
    assert values(library.statistics.strokes(selection).serve_spin_name) == [name]
    assert values(library.statistics.summary("spins", selection).mean_spin_rps) == [spin_rps]


def test_the_phases_show_usage_beside_scoring(library, truth, add):
    """A wins with stroke 3, serves a fault, and errs on stroke 6."""
    table = library.statistics.summary("phases", add(*truth.rallies[:4]))
    rows = {row.label: row.cells[0] for row in comparison.phases(table, ["Player A"])}
    assert rows["Serve and attack: usage"][0] == "2 of 3"
    assert rows["Serve and attack: scoring"][0] == "1 of 2"
    assert rows["Rally: usage"][0] == "1 of 3"


def test_a_corrected_kind_reaches_the_tables_the_filters_and_the_result_file(
    library, add, long_rally
):
    selection = add(long_rally)
    (match_id,), third = selection.match_ids, long_rally.strokes[2]

    def kinds():
        text = b"".join(export_match(library, match_id, "match.json").chunks)
        filed = json.loads(text)["rallies"][0]["strokes"][2]["kind"]
        return filed, values(library.statistics.rallies(selection).third_ball_kind)[0]

    library.corrections.set_kind(match_id, third.hit_s, "smash")
    # As after a new analysis, which finds the hit a frame later.
    library.corrections.set_kind(match_id, third.hit_s + 0.04, "lob")
    assert kinds() == ("lob", "lob")
    record, rallies = library.matches.get(match_id), library.statistics.rallies(selection)
    for choices in ({"kind": "lob"}, {"third": "lob"}, {"against": "lob", "hitter": "A"}):
        assert len(chosen_rallies(library, record, rallies, choices)) == 1
    assert chosen_rallies(library, record, rallies, {"receive": "lob"}).empty
    listed = stroke_words(
        library.rallies.at(match_id, third.hit_s), library.statistics.strokes(selection)
    )
    assert listed[2]["kind"] == f"{third.hand.capitalize()} lob"

    library.corrections.set_kind(match_id, third.hit_s, "unclear")
    assert kinds() == (None, None)
    library.corrections.set_kind(match_id, third.hit_s, None)
    assert kinds() == (third.kind, third.kind)
    for kind in ("serve", "volley"):
        with pytest.raises(InputError):
            library.corrections.set_kind(match_id, third.hit_s, kind)


def test_a_guess_between_block_and_loop_is_a_counter_until_it_is_corrected(
    library, add, long_rally
):
    strokes = list(long_rally.strokes)
    strokes[2] = replace(strokes[2], kind="loop", is_kind_vague=True)
    selection = add(replace(long_rally, strokes=tuple(strokes)))
    (match_id,) = selection.match_ids

    def names():
        table = library.statistics.strokes(selection)
        third = library.statistics.rallies(selection).third_ball_kind[0]
        assert (table.kind[2], table.incoming_kind[3], third) == ("loop",) * 3
        return table.kind_name[2], table.incoming_name[3]

    assert names() == ("counter", "counter")
    record, rallies = library.matches.get(match_id), library.statistics.rallies(selection)
    for name in ("kind", "third", "against"):
        assert len(chosen_rallies(library, record, rallies, {name: "counter"})) == 1
    library.corrections.set_kind(match_id, strokes[2].hit_s, "loop")
    assert names() == ("loop", "loop")


def test_a_returns_contact_is_in_the_table_and_the_filters(library, add, long_rally):
    selection, third = add(long_rally), long_rally.strokes[2]
    table = library.statistics.strokes(selection)
    assert values(table.contact) == [stroke.contact for stroke in long_rally.strokes]
    assert table[["contact", "contact_height_m", "contact_behind_m"]].iloc[0].isna().all()
    assert table[["since_bounce_s", "contact_height_m", "contact_behind_m"]].iloc[
        2
    ].tolist() == pytest.approx(
        [
            third.hit_s - long_rally.strokes[1].landing.t_s,
            third.hit_m[2],
            abs(third.hit_m[1]) - 1.37,
        ]
    )
    record, rallies = (
        library.matches.get(*selection.match_ids),
        library.statistics.rallies(selection),
    )
    choices = {"stroke": "third", "contact": third.contact}
    assert len(chosen_rallies(library, record, rallies, choices)) == 1
    other = "rising" if third.contact == "top" else "top"
    assert chosen_rallies(library, record, rallies, choices | {"contact": other}).empty


def test_a_match_point_is_told_where_the_score_shows_how_many_games_win(library, truth, add):
    """A wins the first rally."""
    scores = [((0, 1), (10, 10)), ((0, 1), (10, 3)), ((2, 2), (9, 10)), ((2, 2), (11, 10))]

    def stakes(scores):
        rally = truth.rallies[0]
        rallies = (replace(rally, start_s=n, score=Score(*s)) for n, s in enumerate(scores))
        return values(library.statistics.rallies(add(*rallies)).stake)

    assert stakes(scores) == [None, "game point", "match point", "match point"]
    assert stakes(scores[:3]) == [None, "game point", "game point"]
