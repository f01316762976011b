"""A rally's list of strokes, in a player's words."""

from typing import Any

import pandas as pd

from tt3d.domain.rally import Stroke
from tt3d.exports import words
from tt3d.library.records import StoredRally


def stroke_words(stored: StoredRally, strokes: pd.DataFrame) -> list[dict[str, str]]:
    """One for each of the rally's strokes. `strokes` is the match's table of strokes."""
    rows = strokes[strokes.rally == stored.number].itertuples()
    return [_described(*pair) for pair in zip(stored.rally.strokes, rows, strict=True)]


def _described(stroke: Stroke, row: Any) -> dict[str, str]:
    is_mixed = str(row.serve_spin_name).startswith("side-")
    mixed = f"{str(row.serve_spin_name).capitalize()} {words.figure(row.spin_rps, 'rev/s')}"
    return {
        "number": words.whole(row.stroke),
        "player": row.player,
        "kind": words.stroke_name(row.kind, row.hand, row.serve_length),
        "speed": words.figure(row.speed_km_h, "km/h"),
        "label": mixed if is_mixed else words.spin_label(stroke),
        "spin_detail": words.spin_detail(stroke),
        "clearance": words.figure(row.net_clearance_m, "cm", 100),
        "landed": words.landed(stroke, row.placement),
    }
