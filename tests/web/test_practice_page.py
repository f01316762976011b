from dataclasses import replace

import pytest

from benchmarks.simulation.practice import simulate_practice
from tests.web.test_pages import text_of, visit
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.library.library import Library
from tt3d.match.outcomes import judge

pytestmark = pytest.mark.slow


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("TT3D_STORE", str(tmp_path))
    return Library(tmp_path)


def test_the_page_counts_the_player_and_not_the_machine(library):
    drill = simulate_practice("machine", 24, seed=1, slowing=0.25, size=(320, 180))
    match_id = library.matches.add(drill)
    library.corrections.name_players(match_id, {"A": "<b>Pupil</b>"})
    landed = sum(rally.strokes[1].outcome == "in" for rally in drill.rallies)
    text = text_of(visit("match", match=match_id))
    assert f"<b>Pupil</b> Strokes 24 from 24 feeds On the table {landed / 24:.0%}" in text
    assert "Speed through the training <b>Pupil</b>: fell from" in text
    assert "Player B" not in text.partition("counted as practice")[2] and "Points won" not in text


def test_the_user_overrules_it_both_ways(library):
    drill = simulate_practice("serves", 5, seed=1, size=(320, 180))
    found = tuple(judge(rally, TABLE_TENNIS) for rally in drill.rallies)
    match_id = library.matches.add(replace(drill, rallies=found))

    def press(label):
        app = visit("match", match=match_id)
        next(button for button in app.button if button.label == label).click().run()
        match = library.matches.load(match_id)
        return match.is_practice, [rally.winner for rally in match.rallies]

    assert press("Count as a match") == (False, [rally.winner for rally in found])
    assert press("Count as practice") == (True, [None] * 5)
    library.corrections.set_practice(match_id, None)
    assert library.matches.get(match_id).is_practice
