import pytest

from tt3d.scoreboard.names import clean_names
from tt3d.scoreboard.readings import ShownScore, explain, has_points_first
from tt3d.scoreboard.recogniser import Text


@pytest.mark.parametrize(
    ("columns", "score"),
    [
        ([(3, 4)], ShownScore(None, (3, 4))),
        ([(1, 0), (11, 9)], ShownScore((1, 0), (11, 9))),
        ([(2, 1), (1, 1), (3, 4)], ShownScore((1, 1), (3, 4))),
        ([(11, 8), (12, 14), (0, 0)], ShownScore((1, 1), (0, 0), ((11, 8), (12, 14)))),
        ([(2, 0), (11, 8), (11, 5)], ShownScore((2, 0), None, ((11, 8), (11, 5)))),
        ([(1, 0), (11, 8), (11, 5)], ShownScore((1, 0), (11, 5), ((11, 8),))),
        ([(21, 15), (17, 9)], ShownScore((1, 0), (17, 9), ((21, 15),))),
        ([(10, 11), (2, 2)], ShownScore((0, 1), (2, 2), ((10, 11),))),
        ([(7, 2), (1, 1)], None),
        ([(0, 0), (25, 3)], None),
    ],
)
def test_columns_get_their_meaning(columns, score):
    assert explain(columns) == score


@pytest.mark.parametrize(
    ("states", "is_first"),
    [
        ([[(1, 0), (2, 1)]], False),
        ([[(7, 3), (1, 0)]], True),
        ([[(1, 1), (2, 0)], [(2, 1), (2, 0)]], True),
        ([[(1, 1), (2, 0)], [(1, 1), (2, 1)]], False),
        ([[(11, 7), (2, 0)]], False),
    ],
)
def test_the_points_are_the_column_that_counts_on(states, is_first):
    assert has_points_first(states) == is_first


@pytest.mark.parametrize(
    ("texts", "names"),
    [
        (("ALPHA A. (SWE)", "[3] Bravo B."), ("ALPHA A.", "Bravo B.")),
        (("SWE ALPHA", "JPN BRAVO"), ("ALPHA", "BRAVO")),
        (("ALPHA CAN", "BRAVO Li"), ("ALPHA CAN", "BRAVO Li")),
        (("PUR人", "BRA ◀"), ("PUR", "BRA")),
        (("甲乙丙", "ひらがな"), ("甲乙丙", "ひらがな")),
        (("AB/CD", "<b>EF</b>"), ("AB / CD", "b EF / b")),
        (("SWE/ALPHA", "JPN/BRAVO"), ("ALPHA", "BRAVO")),
        (("SPE", "SPE"), (None, None)),
    ],
)
def test_names_lose_what_is_no_part_of_them(texts, names):
    assert clean_names(*(Text(text, (1.0,) * len(text)) for text in texts)) == names


def test_an_unsure_name_is_unknown():
    assert clean_names(Text("NBAHOB", (0.6,) * 6), Text("BRAVO", (1.0,) * 5)) == (None, "BRAVO")
