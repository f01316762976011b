"""The labelled strokes of stroke-tables/ as the table that the library gives."""

from pathlib import Path

import numpy as np
import pandas as pd

from tt3d.insights.plays import tabulate
from tt3d.match.strokes import NONE, UNCLEAR

# The labels' fourteen kinds in our words.
_KINDS = {
    **dict.fromkeys((1, 2), "loop"),
    **dict.fromkeys((4, 7), "flick"),
    **dict.fromkeys((6, 8, 9, 10, 11), "push"),
    **{3: "smash", 5: "drive", 12: "chop", 13: "block", 14: "lob"},
}
_SPINS = {1: "topspin", 2: "backspin", 3: "no spin", 4: "side-topspin", 5: "side-backspin"}
_DEPTHS = {point: ("short", "medium", "long")[(point - 1) // 3] for point in range(1, 10)}
_WINGS = {point: ("forehand", "middle", "backhand")[(point - 1) % 3] for point in range(1, 10)}


def read_table(data: Path, in_our_words: bool) -> pd.DataFrame:
    """With the labels' own fourteen kinds unless `in_our_words`, and with a column `game`."""
    rows = pd.read_csv(data / "stroke-tables" / "aicup-2026.csv")
    rows = rows.sort_values(["rally_uid", "strikeNumber"], ignore_index=True)
    is_serve = rows.strikeNumber == 1
    kinds = _KINDS if in_our_words else {n: f"kind {n}" for n in _KINDS}
    kind = rows.actionId.map(kinds).mask(is_serve, "serve")
    depth, wing, spin = rows.pointId.map(_DEPTHS), rows.pointId.map(_WINGS), rows.spinId.map(_SPINS)

    def of_stroke(number: int, labels: pd.Series) -> pd.Series:
        """For each row, that stroke's label in its rally, as `Opening` words it."""
        own = labels.where(rows.strikeNumber == number).groupby(rows.rally_uid).transform("first")
        length = rows.groupby("rally_uid").strikeNumber.transform("max")
        is_served = is_serve.groupby(rows.rally_uid).transform("any")
        return own.fillna(UNCLEAR).mask(length < number, NONE).where(is_served)

    strokes = {
        "match_id": rows.match,
        "rally": rows.rally_uid,
        "game": rows.numberGame,
        "seen_order": rows.groupby("rally_uid").cumcount() + 1,
        "turn": rows.strikeNumber.map({1: "serve", 2: "receive", 3: "third"}).fillna("later"),
        "side": np.where(rows.gamePlayerId < rows.gamePlayerOtherId, "A", "B"),
        "player": rows.gamePlayerId,
        "opponent": rows.gamePlayerOtherId,
        "is_let": False,
        "kind_name": kind,
        **dict.fromkeys(("incoming_spin", "result", "contact")),
        "incoming_name": kind.shift().mask(is_serve),
        "hand": rows.handId.map({1: "forehand", 2: "backhand"}),
        "spin_class": spin,
        "opening_serve_length": of_stroke(1, depth.replace("medium", "half long")),
        "opening_serve_spin": of_stroke(1, spin),
        "opening_receive": of_stroke(2, kind),
        "opening_third": of_stroke(3, kind),
        "zone_depth": depth,
        "zone_wing": wing,
        "zone_across": wing.map({"forehand": "left", "middle": "middle", "backhand": "right"}),
        "opponent_hand": "right",
        "won": (rows.strikeNumber % 2 == 1) == (rows.serverGetPoint == 1),
    }
    return tabulate(pd.DataFrame(strokes))
