"""A match as JSON. Fields may be added to format 1, but none ever changes its meaning."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tt3d.domain.rally import Match, Rally

FORMAT = 1

# Far finer than any measurement, and they halve the file.
_DECIMALS = {"joints_m": 3, "ball_m": 4, "ball_sd_m": 4, "spin_rad_s": 2}
_POINT_FIELDS = (
    "start_s",
    "end_s",
    "winner",
    "a_end",
    "score",
    "serving_end",
    "winning_end",
    "likely_score",
)


def to_plain(value: Any) -> Any:
    """Give the value in JSON's types, with None for a number that is not finite."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, datetime):
        return value.isoformat()
    return to_plain(field_values(value)) if is_dataclass(value) else value


def field_values(value: Any, *left_out: str) -> dict[str, Any]:
    """Give a dataclass's fields by name, without copying them."""
    return {f.name: getattr(value, f.name) for f in fields(value) if f.name not in left_out}


def result_text(match: Match) -> Iterator[str]:
    """Give the file a rally at a time, so that a long match is never text all at once."""
    head = {"format": FORMAT, **field_values(match, "rallies")}
    head["points_without_3d"] = [
        {name: getattr(point, name) for name in _POINT_FIELDS} for point in match.points_without_3d
    ]
    yield _dump(head).removesuffix("}") + ',"rallies":['
    for index, rally in enumerate(match.rallies):
        yield ("," if index else "") + "\n" + _dump(_rally_fields(rally))
    yield "\n]}\n"


def write_result(match: Match, path: Path) -> None:
    """Write the result file."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(result_text(match))


def _rally_fields(rally: Rally) -> dict[str, Any]:
    return _rounded(field_values(rally, "real_s", "evidence")) | {
        "cameras": field_values(rally.cameras, "t_s"),
        "strokes": [field_values(s, "reach_m", "right_hand_log_odds") for s in rally.strokes],
        "players": [_rounded(field_values(player, "appearance")) for player in rally.players],
    }


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return values | {
        name: np.round(np.asarray(values[name], dtype=float), decimals)
        for name, decimals in _DECIMALS.items()
        if values.get(name) is not None
    }


def _dump(value: Any) -> str:
    return json.dumps(to_plain(value), separators=(",", ":"), allow_nan=False)
