import pytest

from tt3d.domain.errors import InputError
from tt3d.domain.match_format import MatchFormat, parse_result


@pytest.mark.parametrize(
    "text",
    [
        "11-7 9-11 11-4",
        "11:7, 9:11, 11:4",
        "11/7 9/11 11/4",
        "11-7/9-11/11-4",
        "11 - 7; 9 - 11; 11 - 4.",
        "11\u20137, 9\u201311 and 11\u20134",
        "2-1 (11-7, 9-11, 11-4)",
        "11-7 9-11 11-4 (2-1)",
        "2:1 (7, -9, 4)",
        "7, -9, 4",
        "+7 \u22129 +4",
        "11 7 9 11 11 4",
    ],
)
def test_usual_spellings_of_one_result(text):
    assert parse_result(text) == ((11, 7), (9, 11), (11, 4))


@pytest.mark.parametrize(
    ("text", "rules", "games"),
    [
        ("10, -0", None, ((12, 10), (0, 11))),
        ("7 -20", MatchFormat(21), ((21, 7), (20, 22))),
        ("10", MatchFormat(has_deciding_point=True), ((11, 10),)),
        ("7 -9 4", MatchFormat(best_of=3, last_game_points=6), ((11, 7), (9, 11), (6, 4))),
        ("21-15 11-10", None, ((21, 15), (11, 10))),
        ("11-7 5-3", None, ((11, 7), (5, 3))),
    ],
)
def test_the_format_says_what_a_losers_points_mean(text, rules, games):
    assert parse_result(text, rules) == games


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "not a result"),
        ("I won", "not a result"),
        ("3-1", "not a result"),
        ("11-7 9", "not a result"),
        ("9-7 11-4", "No game ends 9-7"),
        ("11-7 25-3", "No game ends 25-3"),
        ("3-0 (11-7 9-11 11-4)", "make it 2-1"),
        ("1 2 3 4 5", "over after game 4"),
    ],
)
def test_what_is_no_result_is_refused_with_its_reason(text, says):
    with pytest.raises(InputError, match=says):
        parse_result(text)


@pytest.mark.parametrize(
    "rules", [{"game_points": 15}, {"best_of": 4}, {"last_game_points": 6}, {"handicap": (0, 10)}]
)
def test_a_format_that_cannot_be_played_is_refused(rules):
    with pytest.raises(InputError):
        MatchFormat(**rules)
