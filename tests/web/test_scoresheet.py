import pandas as pd
import pytest

from tt3d.domain.match_format import MatchFormat
from tt3d.web.scoresheet import scoresheet

COLUMNS = ["games_a", "games_b", "points_a", "points_b", "winner_side"]
NO_SCORE = (None, None, None, None, "A")


def table(points):
    unknown = dict.fromkeys([*(f"likely_{column}" for column in COLUMNS[:4]), "winner_chance"])
    return pd.DataFrame(points, columns=COLUMNS, dtype=object).assign(is_let=False, **unknown)


@pytest.mark.parametrize(
    ("points", "on_board", "expected"),
    [
        ([NO_SCORE], {}, None),
        ([(1, 2, 7, 3, "B")], {}, ((1, 2), {4: (7, 4)})),
        (
            [(1, 0, 10, 10, "B"), (1, 0, 10, 11, "B")],
            {1: (11, 4)},
            ((1, 1), {1: (11, 4), 2: (10, 12)}),
        ),
        ([(0, 0, 3, 3, "A"), (1, 0, 0, 5, "A"), NO_SCORE], {}, ((1, 0), {1: None, 2: None})),
    ],
    ids=["no score", "one point", "a game's end", "unknown ends"],
)
def test_the_result_by_games(points, on_board, expected):
    sheet = scoresheet(table(points), on_board, None)
    assert (sheet and (sheet.won, {game.number: game.points for game in sheet.games})) == expected
    assert not (sheet and sheet.has_likely)


def test_a_likely_score_gives_a_likely_result_unless_the_result_is_known():
    rallies = table([(0, 0, 10, 4, "A"), (1, 0, 10, 8, "A")])
    for column in COLUMNS[:4]:
        rallies.loc[1, [f"likely_{column}", column]] = rallies[column][1], None
    sheet = scoresheet(rallies, {}, None)
    assert [(g.points, g.is_likely) for g in sheet.games] == [((11, 4), False), ((11, 8), True)]
    assert (sheet.won, sheet.is_won_likely) == ((2, 0), True)
    assert not scoresheet(rallies, {2: (11, 8)}, None).is_won_likely


@pytest.mark.parametrize(
    ("match_format", "score", "won"),
    [
        (MatchFormat(21), (0, 0, 10, 3), (0, 0)),
        (MatchFormat(has_deciding_point=True), (0, 0, 10, 10), (1, 0)),
        (MatchFormat(best_of=3, last_game_points=5), (1, 1, 4, 2), (2, 1)),
    ],
)
def test_a_game_ends_by_its_format(match_format, score, won):
    assert scoresheet(table([(*score, "A")]), {}, match_format).won == won
