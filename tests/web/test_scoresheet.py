import pandas as pd
import pytest

from tt3d.domain.sport import TABLE_TENNIS
from tt3d.web.scoresheet import scoresheet

COLUMNS = ["games_a", "games_b", "points_a", "points_b", "winner_side"]
NO_SCORE = (None, None, None, None, "A")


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
    rallies = pd.DataFrame(points, columns=COLUMNS).assign(is_let=False)
    sheet = scoresheet(rallies, on_board, TABLE_TENNIS.scoring)
    assert (sheet and (sheet.won, {game.number: game.points for game in sheet.games})) == expected
