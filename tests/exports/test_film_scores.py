from types import SimpleNamespace

import pytest

from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import Score
from tt3d.exports.films.scores import film_score

GAME_POINT, WON = Score((0, 0), (10, 7)), Score((1, 0), (11, 7))


def point(number, score=None, likely_score=None, winner_side="A", winner_chance=1.0):
    return locals()


@pytest.mark.parametrize(
    ("points", "shows_likely", "before", "after"),
    [
        ([point(1)], True, None, None),
        ([point(1, (0, 0, 10, 7))], False, GAME_POINT, WON),
        ([point(1, (0, 0, 10, 7), winner_side="B")], False, GAME_POINT, Score((0, 0), (10, 8))),
        ([point(1, (0, 0, 10, 7), winner_side=None)], False, GAME_POINT, GAME_POINT),
        ([point(1, (0, 0, 10, 7), winner_chance=0.7)], False, GAME_POINT, GAME_POINT),
        ([point(1, (0, 0, 10, 7)), point(2, None, (1, 0, 0, 0))], False, GAME_POINT, GAME_POINT),
        ([point(1, None, (0, 0, 10, 7))], False, None, None),
        ([point(1, None, (0, 0, 10, 7), winner_chance=0.7)], True, GAME_POINT, WON),
    ],
)
def test_a_point_is_counted_and_a_likely_score_needs_consent(points, shows_likely, before, after):
    shown = film_score(SimpleNamespace(games={}, format=None), points, 1, shows_likely)
    assert (shown.before, shown.after) == (before, after)


def test_a_game_to_21_goes_on_past_11():
    record = SimpleNamespace(games={}, format=MatchFormat(21))
    assert film_score(record, [point(1, (0, 0, 10, 7))], 1, False).after == Score((0, 0), (11, 7))
