"""The pages' scripts on unusual libraries and addresses. tests/web/browser has the flows."""

import html
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from tests.web.truth import landings_of, winner_of
from tt3d import resources
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import TENNIS
from tt3d.exports.addresses import script
from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match

pytestmark = pytest.mark.slow

VIEWS = [
    ("library", {}),
    ("match", {}),
    ("rally", {}),
    ("placement", {}),
    ("tactics", {}),
    ("tactics", {"section": "spin"}),
    ("tactics", {"section": "tactics"}),
    ("tactics", {"section": "habits"}),
    ("placement", {"view": "3d"}),
    ("player", {}),
    ("practise", {}),
]


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("TT3D_STORE", str(tmp_path))
    return Library(tmp_path)


@cache
def shared_app():
    """One for all tests, because each new one searches the installed packages for components."""
    return AppTest.from_file(str(resources.APP), default_timeout=120)


def visit(page, /, **parameters):
    app = shared_app()
    app.query_params = parameters
    app.switch_page(script(page)).run()
    assert not app.exception
    return app


def text_of(app):
    markup = " ".join(element.proto.body for element in app.main.get("html"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_a_first_start_offers_the_simulated_demo(library):
    for page in ("match", "rally", "placement", "tactics", "player", "practise", "calibration"):
        assert "No matches yet" in text_of(visit(page))
    app = visit("library")
    app.button[0].click().run()
    (job,) = library.jobs.unfinished()
    assert library.matches.get(job.match_id).is_simulated
    assert "Simulated" in text_of(app)


def test_the_statistics_are_those_of_the_truth(library, played):
    match_id = library.matches.add(played)
    points = [rally for rally in played.rallies if winner_of(rally)]

    def wins(side, rallies):
        won = sum(winner_of(rally) == side for rally in rallies)
        return f"{won} of {len(rallies)}" + f" {won / len(rallies):.0%}" * (len(rallies) >= 10)

    def has_counts(label, rallies_of, text):
        return f"{label} " + " ".join(wins(side, rallies_of(side)) for side in "AB") in text

    overview = text_of(visit("tactics", match=match_id))
    assert f"Points won {wins('A', points)} {wins('B', points)}" in overview
    served = {side: [r for r in points if r.strokes[0].player == side] for side in "AB"}
    assert has_counts("Won on serve", served.get, overview)
    strokes = [s for rally in points for s in rally.strokes if s.player == "A"]
    fastest = 3.6 * max(stroke.speed_m_s for stroke in strokes)
    assert f"Fastest stroke {fastest:.0f} km/h {len(strokes)} strokes" in overview

    tactics = text_of(visit("tactics", match=match_id, section="tactics"))
    short = [rally for rally in points if len(rally.strokes) in (3, 4)]
    assert has_counts("3-4 strokes", lambda _: short, tactics)

    practise = text_of(visit("practise", match=match_id, side="A"))
    lost = sum(winner_of(rally) == "B" for rally in points)
    counts = re.findall(rf"(\d+) of {lost} lost points", practise)
    assert len(counts) == 3 and sum(map(int, counts)) <= lost

    assert {rally.a_end for rally in played.rallies} == {-1, 1}
    placement = text_of(visit("placement", match=match_id, hitter="A"))
    places = np.array([at_m for _, _, at_m in landings_of(played, "A")])
    edges = [np.array([-9, -1, 1, 9]) * 1.525 / 6, np.array([0, 1, 2, 9]) * 2.74 / 6]
    counts = np.histogram2d(*places.T, edges)[0].T[::-1].ravel()
    grid = re.sub(r"won \d+( of \d+)?", "", placement.split("on the half of")[1].split("On the")[0])
    assert [int(count) for count in re.findall(r"\d+", grid)] == counts.tolist()


def test_players_are_pooled_by_name_across_matches(library, played):
    first = replace(played, rallies=played.rallies[:3])
    ids = [library.matches.add(first) for _ in range(2)]
    library.corrections.name_players(ids[0], {"A": "Anna", "B": "Ben"})
    library.corrections.name_players(ids[1], {"A": "Cleo", "B": "Anna"})
    text = text_of(visit("tactics", match=ids[0], second="Cleo", **{"with": ids[1]}))
    assert "2 matches and 1 match Anna Cleo Points won 3 of 6" in text


def test_a_players_page_pools_their_matches_and_lists_the_rallies_of_a_count(library, played):
    ids = [library.matches.add(replace(played, title=title)) for title in ("Cup", "League")]
    library.corrections.name_players(ids[0], {"A": "Anna", "B": "Ben"})
    library.corrections.name_players(ids[1], {"B": "ANNA"})
    assert "2 matches" in text_of(visit("player", name="anna"))
    assert "won 24 of 48 points Simulated · Only Cup" in text_of(visit("player", match=ids[0]))
    assert "Cup , against Ben" in text_of(visit("player", match=ids[0], matches=ids[0]))
    listed = text_of(visit("player", name="Anna", stroke="serve"))
    assert "24 rallies" in listed and "League against Player A" in listed
    assert "No player in the library" in text_of(visit("player", name="Player A"))


def test_practice_has_no_win_rates_and_stays_out_of_a_players_matches(library):
    drill = simulate_match(2, seed=1, size=(320, 180))
    rallies = tuple(replace(rally, winner=None, score=None) for rally in drill.rallies)
    ids = [
        library.matches.add(m) for m in (drill, replace(drill, rallies=rallies, is_practice=True))
    ]
    for match_id in ids:
        library.corrections.name_players(match_id, {"A": "Anna"})
    app = visit("tactics", match=ids[1], section="tactics")
    assert "Practice has no points" in app.caption[0].value and "Points won" not in text_of(app)
    assert "Point" not in [box.label for box in visit("placement", match=ids[1]).selectbox]
    text = text_of(visit("player", name="Anna"))
    assert "of 2 points" in text and "2 matches" not in text


def unknown(match):
    """A rally of which nothing could be measured."""
    rally = match.rallies[0]
    nowhere = np.full_like(rally.ball_m, np.nan)
    stroke = Stroke(rally.strokes[0].hit_s, -1, (), None, player="A")
    bare = replace(rally, ball_m=nowhere, spin_rad_s=nowhere, players=(), winner=None, score=None)
    return replace(match, rallies=(replace(bare, strokes=(stroke,)),))


def doubles(match):
    rally = match.rallies[0]
    partners = tuple(replace(player, slot=1) for player in rally.players)
    strokes = tuple(replace(s, slot=n // 2 % 2) for n, s in enumerate(rally.strokes))
    paired = replace(rally, players=rally.players + partners, strokes=strokes)
    return replace(match, rallies=(paired.with_a_at(rally.a_end),))


@pytest.mark.parametrize(
    "make",
    [
        lambda match: replace(match, rallies=()),
        unknown,
        doubles,
        lambda _: simulate_match(1, seed=1, sport=TENNIS),
    ],
    ids=["no rallies", "unknown", "doubles", "tennis"],
)
def test_every_page_shows_an_unusual_match_without_a_made_up_figure(library, played, make):
    match = make(played)
    match_id = library.matches.add(match)
    for page, parameters in VIEWS:
        text = text_of(visit(page, match=match_id, **parameters))
        is_empty = not match.rallies and page not in ("library", "match", "player")
        assert ("No rallies yet" in text) == is_empty
        assert is_empty or "Simulated match" in text
        assert not re.search(r"\b(nan|None\b(?! were)|NA|inf)\b", text)


def test_no_page_reads_a_title_or_a_name_as_markup(library, played):
    match_id = library.matches.add(replace(unknown(played), title="<u>Title</u>"))
    library.corrections.name_players(match_id, {"A": "<u>Name</u>"})
    for page, parameters in VIEWS:
        assert "<u>Title</u>" in text_of(app := visit(page, match=match_id, **parameters))
        assert not any("<u>" in element.proto.body for element in app.get("html"))


def test_all_four_players_of_doubles_can_be_named(library, played):
    app = visit("match", match=library.matches.add(doubles(played)))
    assert [field.label[7:] for field in app.text_input[:4]] == ["A", "A2", "B", "B2"]
    assert sum(element.proto.body.count("/review/players/") for element in app.get("html")) == 2


def test_a_damaged_address_gets_a_message_or_is_ignored(library, played):
    match_id = library.matches.add(replace(played, rallies=played.rallies[:2]))
    assert "leads nowhere" in text_of(visit("rally", match="gone"))
    assert "no rally at 999 s" in text_of(visit("rally", match=match_id, t="999"))
    assert "no such rally" in text_of(visit("rally", match=match_id, rally="9"))
    assert "Rally 1 of 2" in text_of(visit("rally", match=match_id, t="nan", zone="x", order="y"))
    assert "No rally fits" in text_of(visit("match", match=match_id, ending="let"))
    assert "2 rallies" in text_of(visit("library", page="-7"))


def test_the_rally_page_says_why_there_are_no_skeletons(library, played):
    reason = "There are no skeletons. The weights could not be fetched."
    match_id = library.matches.add(replace(unknown(played), warnings=(reason,)))
    assert reason in text_of(visit("rally", match=match_id))


def test_an_older_analysis_is_marked_and_can_be_redone(library, played, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr("tt3d.library.queries.matches.ANALYSIS_VERSION", 0)
        match_id = library.matches.add(unknown(played))
    app = visit("match", match=match_id)
    assert "An older model" in text_of(app)
    next(button for button in app.button if button.label == "Analyse again").click().run()
    assert library.jobs.get(match_id).is_active
    assert "1 stroke" in text_of(app)


def test_the_owner_gives_a_result_and_undoes_it(library, played):
    rallies = tuple(replace(r, score=None, likely_score=r.score) for r in played.rallies[:3])
    match_id = library.matches.add(replace(played, rallies=rallies))
    app = visit("match", match=match_id)
    assert "≈0\N{EN DASH}0" in text_of(app) and "likely, but not sure" in text_of(app)

    def press(label):
        next(button for button in app.button if button.label == label).click().run()

    for result, games_to in (("11-7 11-4", 21), ("21-9", 21)):
        next(box for box in app.text_input if "result" in box.label).set_value(result)
        next(box for box in app.selectbox if box.label == "Games to").set_value(games_to)
        press("Save result and format")
        assert ("No game ends 11-7" in text_of(app)) == (result != "21-9")
    details = library.matches.get(match_id).details
    assert (details.result, details.format.game_points) == ("21-9", 21)
    assert "does not fit" in text_of(app)
    assert "Check the result" in [menu.proto.popover.label for menu in app.get("popover")]
    press("Undo")
    assert library.matches.get(match_id).details.result is None


def test_a_link_to_a_rally_follows_it_into_another_match_of_the_video(library, played):
    match_id = library.matches.add(replace(played, rallies=played.rallies[:5]))
    at_s = str(played.rallies[4].start_s)
    app = visit("rally", match=match_id, t=at_s)
    next(button for button in app.button if "new match starts" in button.label).click().run()
    assert "Rally 1 of 1" in text_of(visit("rally", match=match_id, t=at_s))
