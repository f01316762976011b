"""A link that somebody shared goes on opening what it opened."""

import json

import pytest

from tests.released import surface_0fbe763 as released
from tests.web.test_pages import text_of, visit
from tt3d.web.filters import read_choices

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def served(stored, monkeypatch):
    monkeypatch.setenv("TT3D_STORE", str(stored[0].store.folders.root))


def player_data(app):
    sent = [element.proto.json for element in app.main.get("bidi_component")]
    return next(data for data in map(json.loads, filter(None, sent)) if "court" in data)


def test_every_value_of_every_filter_is_taken(stored):
    record = stored[0].matches.get(stored[1])
    for name, values in released.FILTERS.items():
        for value in values:
            assert read_choices(record, {name: value}) == {name: value}


def test_the_library_takes_a_search_and_a_page():
    text = text_of(visit("library", search="boll", page="1"))
    assert "Final" in text and "Friendly" not in text


def test_a_page_shows_the_match_that_is_named_or_else_the_newest(stored):
    for page in ("match", "rally", "placement", "tactics", "calibration"):
        assert "Final" in text_of(visit(page, match=stored[1]))
    assert "Friendly" in text_of(visit("match"))


def test_a_rally_is_found_by_time_before_number(stored):
    library, final, _ = stored
    third_s = str(library.rallies.rows(final)[2]["at_s"])
    assert "Rally 2" in text_of(visit("rally", match=final, rally="2"))
    assert "Rally 3" in text_of(visit("rally", match=final, rally="2", t=third_s))


@pytest.mark.parametrize("camera", released.CAMERAS)
def test_the_player_gets_the_camera_and_the_wish_to_play(stored, camera):
    data = player_data(visit("rally", match=stored[1], camera=camera, play="1"))
    assert (data["camera"], data["plays"]) == (camera, True)


def test_a_player_is_found_by_name_or_by_side(stored):
    _, final, friendly = stored
    assert "Ito" in text_of(visit("player", name="Ito", matches=f"{final},{friendly}"))
    assert "Boll" in text_of(visit("player", match=final, side="B"))


def test_tactics_take_a_section_more_matches_and_two_names(stored):
    _, final, friendly = stored
    for section in ("spin", "tactics", "habits"):
        chosen = {"with": friendly, "first": "Sun", "second": "Boll", "section": section}
        app = visit("tactics", match=final, **chosen)
        assert [box.value for box in app.selectbox][-2:] == ["Sun", "Boll"]
