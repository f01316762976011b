"""The report's links and the usual answers, from a library of simulated matches."""

import html
import re
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest

from tt3d.domain.rally import Bounce
from tt3d.exports.answers import usual_answers
from tt3d.exports.scouting import Scouting, report_html
from tt3d.insights.players import read_profile
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.simulation.match import simulate_match
from tt3d.web.filters import chosen_rallies, read_choices

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def match():
    """B is left-handed."""
    return simulate_match(24, seed=5, size=(320, 180))


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path)


def report_of(library, match_ids, player):
    profile = read_profile(library.statistics, library.statistics.sides(match_ids), player)
    return report_html(Scouting(profile, {"match": match_ids[0], "side": "A"}, "http://club"))


def test_every_count_of_the_report_opens_that_many_strokes_rallies(library, match):
    match_id = library.matches.add(match)
    record = library.matches.get(match_id)
    rallies = library.statistics.rallies(Selection([match_id]))
    report = report_of(library, [match_id], "Player A")
    counted = re.findall(r'href="(http://club/rally[^"]*)"[^>]*>(?:[^\d]*?<b>)?(\d+)', report)
    assert len(counted) > 25
    for href, count in counted:
        parameters = dict(parse_qsl(urlsplit(html.unescape(href)).query))
        choices = read_choices(record, parameters)
        assert choices.keys() == parameters.keys() - {"match", "play"}
        opened = len(chosen_rallies(library, record, rallies, choices))
        if choices.get("stroke") in ("later", "rally"):
            assert 0 < opened <= int(count)
        else:
            assert opened == int(count), href


def test_a_report_says_when_there_is_too_little_play_and_keeps_a_name_text(library, match):
    ids = [library.matches.add(replace(match, rallies=match.rallies[:12])) for _ in range(2)]
    for match_id in ids:
        library.corrections.name_players(match_id, {"A": "<u>Ito</u>"})
    one, both = (report_of(library, some, "<u>Ito</u>") for some in (ids[:1], ids))
    assert "Too little play" in one and "most often" not in one
    assert "Too little play" not in both and "Match by match" in both
    assert "<u>" not in one + both and "<script" not in both


def test_usual_answers_come_from_other_rallies_and_lie_on_the_hitters_half(library, match):
    """Every receive lands long on its hitter's right, but one that is a lob to the other side."""

    def receiving(rally, kind, right_m):
        serve, receive, *rest = rally.strokes
        landing = Bounce(receive.hit_s + 0.3, -receive.end * right_m, -receive.end * 1.2)
        receive = replace(receive, kind=kind, bounces=(landing,))
        return replace(rally, strokes=(serve, receive, *rest))

    long = [rally for rally in match.rallies if len(rally.strokes) > 2]
    for server in "AB":
        shown = next(rally for rally in long if rally.strokes[0].player == server)
        rallies = [receiving(r, *(("lob", -0.6) if r is shown else ("chop", 0.6))) for r in long]
        match_id = library.matches.add(replace(match, rallies=tuple(rallies)))
        record, stored = library.matches.get(match_id), library.rallies.at(match_id, shown.end_s)
        answer = usual_answers(library, record, stored)[0]
        assert re.search(r"ball: chop \d+%", answer["text"]) and "lob" not in answer["text"]
        zone, end = max(answer["zones"], key=lambda zone: zone["chance"]), shown.strokes[0].end
        assert zone["x_m"][0] < end * 0.6 < zone["x_m"][1]
        assert zone["y_m"][0] < end * 1.2 < zone["y_m"][1]

        library.corrections.set_kind(match_id, shown.strokes[1].hit_s, "smash")
        assert usual_answers(library, record, stored)[0] == answer
        library.matches.delete(match_id)


def test_one_rally_gives_no_usual_answers(library, match):
    match_id = library.matches.add(replace(match, rallies=match.rallies[:1]))
    stored = library.rallies.at(match_id, match.rallies[0].end_s)
    answers = usual_answers(library, library.matches.get(match_id), stored)
    assert answers == [None] * len(stored.rally.strokes)
