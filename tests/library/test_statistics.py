"""The views against a simulated match's truth, counted here without SQL."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tt3d.domain.rally import Bounce
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection

OTHER = {"A": "B", "B": "A"}


def winner_of(rally):
    server = rally.strokes[0].player
    return {"server": server, "receiver": OTHER[server], None: None}[rally.winner]


def records(table, *keys):
    return table.set_index(list(keys)).to_dict("index")


@pytest.fixture(scope="module")
def match(truth):
    """Every third stroke has a wild spin that is marked as uncertain."""

    def blur(number, stroke):
        if number % 3 == 2:
            return replace(stroke, spin_class="uncertain", topspin_rps=900.0)
        return replace(stroke, spin_class="topspin" if stroke.topspin_rps > 0 else "backspin")

    rallies = [
        replace(rally, strokes=tuple(blur(*pair) for pair in enumerate(rally.strokes)))
        for rally in truth.rallies
    ]
    assert {rally.a_end for rally in rallies} == {-1, 1}
    return replace(truth, rallies=tuple(rallies))


@pytest.fixture(scope="module")
def shelf(match, tmp_path_factory):
    library = Library(tmp_path_factory.mktemp("library"))
    return library.statistics, Selection([library.matches.add(match)])


def test_no_match_gives_empty_tables(library):
    assert library.statistics.strokes(Selection([])).empty
    assert library.statistics.summary("players", Selection(["gone"])).empty
    assert library.statistics.summary("zones", Selection([])).strokes.tolist() == [0] * 9


def test_rallies_have_their_server_winner_and_score(shelf, match):
    table = shelf[0].rallies(shelf[1])
    assert table.server_side.tolist() == [rally.strokes[0].player for rally in match.rallies]
    assert table.winner_side.fillna("").tolist() == [winner_of(r) or "" for r in match.rallies]
    assert table.strokes.tolist() == [len(rally.strokes) for rally in match.rallies]
    assert list(zip(table.points_a, table.points_b, strict=True)) == [
        rally.score.points for rally in match.rallies
    ]


def test_players_points_and_means_leave_out_lets_and_uncertain_spin(shelf, match):
    table = records(shelf[0].summary("players", shelf[1]), "player")
    points = [rally for rally in match.rallies if not rally.is_let]
    for side in "AB":
        row = table[f"Player {side}"]
        strokes = [s for rally in points for s in rally.strokes if s.player == side]
        served = [rally for rally in points if rally.strokes[0].player == side]
        sure = [s for s in strokes if s.spin_class != "uncertain"]
        assert (row["points"], row["serve_points"]) == (22, len(served))
        assert row["points_won"] == [winner_of(rally) for rally in points].count(side)
        assert row["serve_points_won"] == [winner_of(rally) for rally in served].count(side)
        assert row["errors"] == sum(s.outcome != "in" for s in strokes)
        assert row["mean_speed_km_h"] == pytest.approx(
            np.mean([s.speed_m_s for s in strokes]) * 3.6
        )
        assert row["spins"] == len(sure) < len(strokes)
        spins_rps = [np.hypot(s.topspin_rps, s.sidespin_rps) for s in sure]
        assert row["mean_spin_rps"] == pytest.approx(np.mean(spins_rps))


def test_zones_are_as_the_hitter_sees_them_from_either_end(shelf, match):
    landed, won = Counter(), Counter()
    for rally in match.rallies:
        for stroke in rally.strokes:
            if stroke.player == "A" and stroke.landing and not rally.is_let:
                forward = np.array([0, -stroke.end, 0])
                right_m = np.cross(forward, [0, 0, 1])[0] * stroke.landing.x_m
                depth = ("short", "medium", "long")[min(int(abs(stroke.landing.y_m) / 0.45667), 2)]
                lane = ("left", "middle", "right")[np.digitize(right_m, [-0.25417, 0.25417])]
                landed[depth, lane] += 1
                won[depth, lane] += winner_of(rally) == "A"
    table = shelf[0].summary("zones", replace(shelf[1], side="A"))
    zones = records(table, "zone_depth", "zone_across")
    assert Counter({zone: row["strokes"] for zone, row in zones.items()}) == landed
    assert Counter({zone: row["points_won"] for zone, row in zones.items()}) == won


def test_the_backhand_side_depends_on_the_opponents_hand(library, truth):
    """A is right-handed and B left-handed. Every ball lands short, on its hitter's right."""
    rally = truth.rallies[0]
    strokes = [replace(s, bounces=(Bounce(9, -0.6 * s.end, -0.2 * s.end),)) for s in rally.strokes]
    rally = replace(rally, strokes=tuple(strokes[:2]))
    for players, expected in (
        (rally.players, ["short to the forehand", "short to the backhand"]),
        ((), ["short to the right"] * 2),
    ):
        match_id = library.matches.add(replace(truth, rallies=(replace(rally, players=players),)))
        assert library.statistics.strokes(Selection([match_id])).placement.tolist() == expected


def test_phases_go_by_the_stroke_that_won_and_the_one_that_failed(library, truth):
    """A wins with stroke 3, serves a fault and a let; then B's opponent errs on stroke 6."""
    rallies = truth.rallies[:4]
    assert [rally.strokes[0].player for rally in rallies] == ["A", "A", "B", "B"]
    selection = Selection([library.matches.add(replace(truth, rallies=rallies))])
    table = records(library.statistics.summary("phases", selection), "player", "phase")
    assert {key: (row["points_won"], row["points"]) for key, row in table.items()} == {
        ("Player A", "serve and attack"): (1, 2),
        ("Player A", "rally"): (0, 1),
        ("Player B", "receive and attack"): (1, 2),
        ("Player B", "rally"): (1, 1),
    }


def test_serves_lengths_and_spins_add_up(shelf, match):
    statistics, selection = shelf[0], replace(shelf[1], player="Player B")
    points = [rally for rally in match.rallies if not rally.is_let]
    served = [rally for rally in points if rally.strokes[0].player == "B"]
    strokes = [s for rally in points for s in rally.strokes if s.player == "B"]
    serves, lengths, spins = (
        statistics.summary(name, selection) for name in ("serves", "lengths", "spins")
    )
    assert serves.serves.sum() == len(served)
    assert serves.points_won.sum() == sum(rally.winner == "server" for rally in served)
    assert dict(lengths[["strokes", "rallies"]].values) == Counter(len(r.strokes) for r in points)
    assert dict(spins[["spin_class", "strokes"]].values) == Counter(s.spin_class for s in strokes)


def test_filters_combine(shelf, match):
    selection = replace(shelf[1], is_serve=False, spin_classes=["topspin"], won=True)
    assert shelf[0].strokes(selection).hit_s.tolist() == [
        stroke.hit_s
        for rally in match.rallies
        for stroke in rally.strokes[1:]
        if stroke.spin_class == "topspin" and stroke.player == winner_of(rally)
    ]


def test_matches_pool_players_by_name(library, truth):
    short = replace(truth, rallies=truth.rallies[:2])
    ids = [library.matches.add(short), library.matches.add(short)]
    library.corrections.name_players(ids[0], {"A": "Ito", "B": "Sun"})
    library.corrections.name_players(ids[1], {"A": "Wang", "B": "Ito"})
    table = records(library.statistics.summary("players", Selection(ids)), "player")
    assert {name: row["points"] for name, row in table.items()} == {"Ito": 4, "Sun": 2, "Wang": 2}


def test_a_doubles_pair_wins_together(library, truth):
    rally = truth.rallies[0]
    strokes = (*rally.strokes[:2], replace(rally.strokes[2], slot=1))
    match_id = library.matches.add(replace(truth, rallies=(replace(rally, strokes=strokes),)))
    assert library.statistics.rallies(Selection([match_id])).winner[0] == "Player A / Player A2"
    assert library.statistics.strokes(Selection([match_id], side="A")).stroke.tolist() == [1, 3]
