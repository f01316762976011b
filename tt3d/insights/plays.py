"""The table that habits, findings and forecasts read: a row a stroke, with its rally's opening.

A column that describes a stroke or a rally has the name and the values of the filter that selects
it in an address, so whatever is counted here can be opened as rallies.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tt3d.library.queries.statistics import Statistics

DEPTHS = ("short", "medium", "long")
LANES = ("left", "middle", "right")
ZONES = tuple(f"{depth}-{lane}" for depth in DEPTHS for lane in LANES)
WINGS = (*LANES, "forehand", "backhand")
"""Where a ball goes across the table: the opponent's wing, or the lane if their hand is unknown."""
OPENING = ("serve_length", "serve_spin", "receive", "third")
_WORDS = (
    *("match_id", "side", "turn", "kind_name", "incoming_name", "hand", "spin_class"),
    *("incoming_spin", "result", "contact"),
    *("zone_depth", "zone_across", "zone_wing", "opponent_hand"),
    *(f"opening_{name}" for name in OPENING),
)
SOURCE_COLUMNS = (
    *_WORDS,
    *("rally", "at_s", "seen_order", "is_let", "won"),
    *("landing_x_m", "landing_y_m"),
)
"""Of the view `plays`."""
MISSED = "missed"
RESULTS = {
    "in": ("in", "unreturned"),
    "unreturned": ("unreturned",),
    MISSED: ("net", "out"),
    "net": ("net",),
    "out": ("out",),
}
"""For each value of the filter `result`, the values of that column which it selects."""
_MIRRORED = {"left": "right", "middle": "middle", "right": "left"}


def mirrored(zone: str, opponent_hand: object) -> str:
    """Gives a zone such as "long-left" as the same wing of a right-hander, and back again."""
    depth, lane = zone.split("-")
    return f"{depth}-{_MIRRORED[lane]}" if str(opponent_hand) == "left" else zone


def read_plays(
    statistics: Statistics, sides: pd.DataFrame, more: Sequence[str] = ()
) -> pd.DataFrame:
    """Reads the plays of the matches in `sides`, from `Statistics.sides`, with `more` columns."""
    table = statistics.columns("plays", (*SOURCE_COLUMNS, *more), sides.match_id.unique().tolist())
    plays = tabulate(table.to_pandas(strings_to_categorical=True))
    players = sides.pivot(index="match_id", columns="side", values="player")
    codes, names = pd.factorize(players.reindex(plays.match_id.cat.categories).to_numpy().ravel())
    own = 2 * plays.match_id.cat.codes.to_numpy(int) + (plays.side == "B").to_numpy()
    return plays.assign(
        player=pd.Categorical.from_codes(codes[own], names),
        opponent=pd.Categorical.from_codes(codes[own ^ 1], names),
    )


def tabulate(strokes: pd.DataFrame) -> pd.DataFrame:
    """Makes the table of plays from strokes with `SOURCE_COLUMNS`, and leaves out lets.

    `point` numbers the rallies of the whole table. The columns of `OPENING` are missing where
    the serve was not seen. `zone` is `mirrored`, so that opponents of either hand can be pooled.
    Words are categories, which makes a whole library several times quicker to count.
    """
    plays = strokes.astype(dict.fromkeys(_WORDS, "category"))
    order = np.lexsort((plays.seen_order, plays.rally, plays.match_id.cat.codes))
    plays = plays.take(order[~plays.is_let.to_numpy(bool)[order]]).reset_index(drop=True)
    point = np.cumsum(plays.seen_order.to_numpy() == 1) - 1

    depth, lane = _codes(plays.zone_depth, DEPTHS), _codes(plays.zone_across, LANES)
    wing = _codes(plays.zone_wing, WINGS)
    turned = np.where(plays.opponent_hand == "left", len(LANES) - 1 - lane, lane)
    zone = np.where(depth >= 0, depth * len(LANES) + turned, -1)
    return plays.assign(
        point=point,
        stroke=plays.turn,
        kind=plays.kind_name,
        against=plays.incoming_name,
        facing=plays.incoming_spin,
        zone=pd.Categorical.from_codes(zone, ZONES),
        to=pd.Categorical.from_codes(np.where(wing >= 0, wing, lane), WINGS),
        won=plays.won.astype("boolean").to_numpy(float, na_value=np.nan),
        **{name: plays[f"opening_{name}"] for name in OPENING},
    )


def _codes(column: pd.Series, values: Sequence[str]) -> np.ndarray:
    """Each row's place among `values`, or -1."""
    return column.cat.set_categories(values).cat.codes.to_numpy(int)


def fitting(plays: pd.DataFrame, where: Mapping[str, str]) -> np.ndarray:
    """Tells which rows have these values in these columns.

    A `stroke` of "rally" is any but the serve, and a `point` is "won" or "lost".
    """
    fits = np.ones(len(plays), bool)
    for column, value in where.items():
        if column == "result":
            fits &= np.asarray(plays.result.isin(RESULTS[value]))
        elif value == "rally":
            fits &= np.asarray(plays.stroke != "serve")
        elif column == "point":
            fits &= np.asarray(plays.won == (value == "won"))
        else:
            fits &= np.asarray(plays[column] == value)
    return fits


def tally(plays: pd.DataFrame, stroke: str, columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """Counts one `stroke` of the rally for each combination of known values in the columns.

    A row has those values, then the strokes, those whose point was decided, and those whose point
    was won.
    """
    categories = [plays[name].astype("category").array for name in columns]
    codes = np.array([column.codes for column in categories], dtype=int)
    is_counted = fitting(plays, {"stroke": stroke}) & (codes >= 0).all(axis=0)
    sizes = [max(len(column.categories), 1) for column in categories]
    groups, keys = pd.factorize(np.ravel_multi_index(codes[:, is_counted], sizes))
    won = plays.won.to_numpy()[is_counted]
    counts = (np.bincount(groups, weights).astype(int) for weights in (None, won >= 0, won == 1))
    places = zip(categories, np.unravel_index(keys, sizes), strict=True)
    values = (column.categories.to_numpy()[place] for column, place in places)
    return list(zip(*(column.tolist() for column in (*values, *counts)), strict=True))
