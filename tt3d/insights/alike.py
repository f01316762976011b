"""Which strokes of a library are most like a given one, to set beside it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tt3d.library.queries.statistics import Statistics

# Each of these counts as much as one difference of the size given in `_SCALES`, squared.
_WORDS = {"is_serve": 50.0, "kind_name": 8.0, "hand": 5.0, "incoming_spin": 3.0}
_SCALES = {"contact_behind_m": 0.5, "contact_height_m": 0.2, "speed_km_h": 20, "topspin_rps": 60}
# A stroke to learn from has landed, and its hit was seen.
_NOT_LANDED, _NOT_SEEN = 4.0, 6.0
_KEYS = ("match_id", "side", "rally", "hit_s", "outcome")


def read_strokes(statistics: Statistics, match_ids: Sequence[str]) -> pd.DataFrame:
    """Reads what `by_likeness` needs of every stroke in these matches."""
    table = statistics.columns("plays", (*_KEYS, *_WORDS, *_SCALES), match_ids)
    return table.to_pandas(strings_to_categorical=True)


def by_likeness(strokes: pd.DataFrame, match_id: str, hit_s: float) -> pd.DataFrame:
    """Orders the other strokes by their likeness to the one hit in that match at that time."""
    is_given = np.asarray((strokes.match_id == match_id) & (strokes.hit_s == hit_s))
    given = strokes[is_given].iloc[0]
    distances = _NOT_LANDED * (strokes.outcome != "in") + _NOT_SEEN * strokes.speed_km_h.isna()
    for column, weight in _WORDS.items():
        if pd.notna(given[column]):
            distances += weight * (strokes[column] != given[column])
    for column, scale in _SCALES.items():
        if pd.notna(given[column]):
            distances += ((strokes[column] - given[column]) / scale).pow(2).fillna(1.0)
    order = np.lexsort((strokes.hit_s, distances))
    return strokes.take(order[~is_given[order]])
