"""Figures in a player's words. What is unknown is a dash, never a zero."""

import math
from typing import Any

import pandas as pd

from tt3d.domain.rally import Stroke
from tt3d.domain.timecode import clock as clock
from tt3d.insights.strengths import Rate, counted
from tt3d.library.records import StoredRally

UNKNOWN = "\N{EN DASH}"
KM_H_PER_M_S = 3.6
# Nine in ten of a normal distribution lie within this many standard deviations.
_NINE_IN_TEN = 1.645
# Less sidespin than this is within what one camera can tell.
_NOTABLE_SIDESPIN_RPS = 15.0
FEWEST_FOR_RATE = 10
"""With fewer cases, one more or less changes a rate by over ten points."""
ENDINGS = {"in": "Not returned", "net": "Into the net", "out": "Out"}
CONTACTS = {"rising": "Rising", "top": "At the top", "falling": "Falling"}


def is_known(value: Any) -> bool:
    """False for None, NaN and the missing values of pandas."""
    return value is not None and str(value) not in ("nan", "<NA>")


def figure(value: Any, unit: str, scale: float = 1.0, decimals: int = 0) -> str:
    """Returns text such as "42 km/h"."""
    if not is_known(value):
        return UNKNOWN
    return f"{round(value * scale, decimals) + 0.0:.{decimals}f} {unit}"


def with_margin(value: Any, sd: Any, unit: str, scale: float = 1.0) -> str:
    """Returns text such as "140 ± 12 ms", with the 90% margin if the deviation `sd` is known."""
    if not (is_known(value) and is_known(sd)):
        return figure(value, unit, scale)
    return figure(value, f"± {math.ceil(_NINE_IN_TEN * sd * scale)} {unit}", scale)


def height(value_m: Any, sd_m: Any = None) -> str:
    """Words a contact's height over the playing surface, as in "22 ± 3 cm high"."""
    return _either_way(value_m, sd_m, "below the surface", "high")


def behind(value_m: Any, sd_m: Any = None) -> str:
    """Words a contact's distance from the end line, as in "40 ± 6 cm behind"."""
    return _either_way(value_m, sd_m, "inside", "behind")


def _either_way(value_m: Any, sd_m: Any, if_less: str, if_more: str) -> str:
    if not is_known(value_m):
        return UNKNOWN
    return f"{with_margin(abs(value_m), sd_m, 'cm', 100)} {if_less if value_m < 0 else if_more}"


def signed_spin(topspin_rps: float) -> str:
    """Returns text such as "Backspin 30 rev/s"."""
    return f"{'Backspin' if topspin_rps < 0 else 'Topspin'} {figure(abs(topspin_rps), 'rev/s')}"


def whole(value: Any) -> str:
    """Returns text such as "3"."""
    return f"{value:.0f}" if is_known(value) else UNKNOWN


def plural(noun: str) -> str:
    """Returns text such as "rallies" or "pushes"."""
    if noun.endswith("y") and noun[-2] not in "aeou":
        return f"{noun[:-1]}ies"
    return f"{noun}{'es' if noun.endswith(('ch', 'sh')) else 's'}"


def count(number: int, noun: str) -> str:
    """Returns text such as "1 rally" or "3 rallies"."""
    return f"{number} {noun if number == 1 else plural(noun)}"


def percent(part: int, whole: int) -> str:
    """Returns text such as "58%"."""
    return f"{part / whole:.0%}" if whole else UNKNOWN


def margin(rate: Rate) -> str:
    """The range of a rate, such as "41-74%"."""
    return f"{100 * rate.low:.0f}\N{EN DASH}{rate.high:.0%}"


def share(part: int, whole: int) -> str:
    """Returns text such as "58%", or nothing where the cases are too few for a rate."""
    return percent(part, whole) if whole >= FEWEST_FOR_RATE else ""


def chance_range(part: int, whole: int) -> str:
    """Says which true rates could have given this count, for a closer look."""
    return f"Allowing for chance, the true rate is {margin(counted(part, whole))}"


def estimate(rate: Rate) -> str:
    """Returns text such as "58% (41-74%)"."""
    return f"{rate.estimate:.0%} ({margin(rate)})" if rate.whole else UNKNOWN


def time_left(seconds: float) -> str:
    """Rounded up, because an estimate to the second would only flicker."""
    if seconds < 55:
        return f"about {max(5, 5 * math.ceil(seconds / 5))} s left"
    return f"about {math.ceil(seconds / 60)} min left"


def size(size_bytes: int) -> str:
    """Returns text such as "48 MB" or "1.3 GB"."""
    return (
        f"{round(size_bytes / 1e9, 1):g} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.0f} MB"
    )


def stroke_name(kind: Any, hand: Any = None, serve_length: Any = None) -> str:
    """Returns text such as "Backhand flick" or "Short serve"."""
    parts = (serve_length if str(kind) == "serve" else hand, kind)
    return " ".join(part for part in parts if is_known(part)).capitalize() or UNKNOWN


def spin_label(stroke: Stroke) -> str:
    """The class of spin with its whole amount, which the tables give too: "Topspin 62 rev/s"."""
    if stroke.spin_class == "uncertain":
        return "Spin uncertain"
    name = stroke.spin_class.capitalize()
    if stroke.topspin_rps is None or stroke.spin_class == "no spin":
        return name
    return f"{name} {math.hypot(stroke.topspin_rps, stroke.sidespin_rps or 0.0):.0f} rev/s"


def spin_detail(stroke: Stroke) -> str:
    """The 90% margin and the curve, such as "± 12, curves left"."""
    if stroke.spin_class == "uncertain":
        return ""
    sd = stroke.sidespin_sd_rps if stroke.spin_class == "sidespin" else stroke.topspin_sd_rps
    parts = [f"± {_NINE_IN_TEN * sd:.0f}"] if sd and stroke.spin_class != "no spin" else []
    sidespin = stroke.sidespin_rps or 0.0
    if abs(sidespin) > max(_NOTABLE_SIDESPIN_RPS, _NINE_IN_TEN * (stroke.sidespin_sd_rps or 0.0)):
        parts.append("curves left" if sidespin > 0 else "curves right")
    return ", ".join(parts)


def placed(placement: Any, serve_length: Any) -> Any:
    """Returns text such as "long to the backhand", with the same word for a serve everywhere."""
    if is_known(serve_length) and is_known(placement):
        return f"{serve_length} {placement.split(' ', 1)[1]}"
    return placement


def landed(stroke: Stroke, placement: Any) -> str:
    """Returns text such as "Short to the backhand" or "Into the net"."""
    if stroke.outcome in ("net", "out"):
        return ENDINGS[stroke.outcome]
    if not is_known(placement):
        return UNKNOWN
    return f"{placement.capitalize()}{', off the net' if stroke.touched_net else ''}"


def serve(spin: Any, placement: Any, length: Any = None) -> str:
    """Returns text such as "Side-backspin, short to the backhand"."""
    parts = (spin, placed(placement, length))
    return ", ".join(part for part in parts if is_known(part)).capitalize() or UNKNOWN


def stroke_words(stored: StoredRally, strokes: pd.DataFrame) -> list[dict[str, str]]:
    """One for each of the rally's strokes. `strokes` is the match's table of strokes."""
    rows = strokes[strokes.rally == stored.number].itertuples()
    return [_described(*pair) for pair in zip(stored.rally.strokes, rows, strict=True)]


def _described(stroke: Stroke, row: Any) -> dict[str, str]:
    is_mixed = str(row.serve_spin_name).startswith("side-")
    mixed = f"{str(row.serve_spin_name).capitalize()} {figure(row.spin_rps, 'rev/s')}"
    return {
        "number": whole(row.stroke),
        "player": row.player,
        "kind": stroke_name(row.kind_name, row.hand, row.serve_length),
        "speed": figure(row.speed_km_h, "km/h"),
        "label": mixed if is_mixed else spin_label(stroke),
        "spin_detail": spin_detail(stroke),
        "clearance": figure(row.net_clearance_m, "cm", 100),
        "taken": CONTACTS.get(stroke.contact or "", UNKNOWN),
        "since_bounce": with_margin(row.since_bounce_s, row.since_bounce_sd_s, "ms", 1000),
        "height": height(row.contact_height_m, row.contact_height_sd_m),
        "behind": behind(row.contact_behind_m, row.contact_behind_sd_m),
        "landed": landed(stroke, placed(row.placement, row.serve_length)),
    }
