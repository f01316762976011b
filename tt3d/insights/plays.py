"""The table that habits, findings and forecasts read: a row a stroke, with its rally's opening.

A column that describes a stroke or a rally has the name and the values of the filter that selects
it in an address, so whatever is counted here can be opened as rallies.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tt3d.library.kinds import UNCLEAR
from tt3d.library.statistics import Statistics

DEPTHS = ("short", "medium", "long")
LANES = ("left", "middle", "right")
NONE = "none"
"""The receive or the third ball of a rally that ended before it."""
OPENING = ("serve_length", "serve_spin", "receive", "third")
SOURCE_COLUMNS = (
    *("match_id", "rally", "at_s", "seen_order", "stroke", "side", "is_last", "is_let"),
    *("kind", "incoming_kind", "hand", "spin_class", "serve_length", "serve_spin_name"),
    *("zone_depth", "zone_across", "zone_wing", "opponent_hand", "outcome", "won"),
    *("speed_km_h", "landing_x_m", "landing_y_m"),
)
"""Of the view `stroke_stats`."""
_TURNS = {1: "serve", 2: "receive", 3: "third"}


def read_plays(statistics: Statistics, sides: pd.DataFrame) -> pd.DataFrame:
    """Of the matches in `sides`, which is from `Statistics.sides`."""
    match_ids = sides.match_id.unique().tolist()
    strokes = statistics.columns("stroke_stats", SOURCE_COLUMNS, match_ids).to_pandas()
    others = sides.assign(side=sides.side.map({"A": "B", "B": "A"}), opponent=sides.player)
    keys = ["match_id", "side"]
    names = sides[[*keys, "player"]].merge(others[[*keys, "opponent"]])
    return tabulate(strokes.merge(names, on=keys))


def tabulate(strokes: pd.DataFrame) -> pd.DataFrame:
    """`strokes` has `SOURCE_COLUMNS`, and any others are kept. Lets are left out.

    `point` numbers the rallies of the whole table. The columns of `OPENING` are missing where
    the serve was not seen.
    """
    plays = strokes[~strokes.is_let.to_numpy(bool)]
    plays = plays.sort_values(["match_id", "rally", "seen_order"], ignore_index=True)
    number = plays.stroke.to_numpy(float, na_value=np.nan)
    point = np.cumsum(plays.seen_order.to_numpy() == 1) - 1
    return plays.assign(
        point=point,
        number=number,
        stroke=pd.Series(number).map(_TURNS).fillna("later").astype(str),
        against=plays.incoming_kind,
        depth=plays.zone_depth,
        to=plays.zone_wing.fillna(plays.zone_across),
        won=plays.won.astype("boolean").to_numpy(float, na_value=np.nan),
        **_openings(plays, point, number),
    )


def _openings(plays: pd.DataFrame, point: np.ndarray, number: np.ndarray) -> dict[str, pd.Series]:
    def row_of(rows: np.ndarray) -> np.ndarray:
        """For each stroke, the row of its rally that is among `rows`, or -1."""
        found = np.full(len(plays), -1)
        found[point[rows]] = np.flatnonzero(rows)
        return found[point]

    is_served = row_of(number == 1) >= 0
    length = number[row_of(plays.is_last.to_numpy(bool))]

    def of_stroke(column: str, stroke: int) -> pd.Series:
        values = plays[column].reindex(row_of(number == stroke)).set_axis(plays.index)
        return values.fillna(UNCLEAR).mask(length < stroke, NONE).where(is_served)

    sources = (("serve_length", 1), ("serve_spin_name", 1), ("kind", 2), ("kind", 3))
    return {name: of_stroke(*source) for name, source in zip(OPENING, sources, strict=True)}


def select(plays: pd.DataFrame, where: Mapping[str, str]) -> pd.DataFrame:
    """The rows with these values in these columns."""
    keep = np.ones(len(plays), bool)
    for column, value in where.items():
        keep &= (plays[column] == value).to_numpy(bool, na_value=False)
    return plays[keep]
