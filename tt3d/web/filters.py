"""Which rallies and strokes an address selects. Match, Placement and Rally share the parameters."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from tt3d.exports import words
from tt3d.library.records import MatchRecord
from tt3d.library.statistics import Selection

DEPTHS = ("short", "medium", "long")
LANES = ("left", "middle", "right")
# The plain kinds take in their heavy ones.
_SPINS = {
    "topspin": ("topspin", "heavy topspin"),
    "heavy topspin": ("heavy topspin",),
    "backspin": ("backspin", "heavy backspin"),
    "heavy backspin": ("heavy backspin",),
    "sidespin": ("sidespin",),
    "no spin": ("no spin",),
}
LENGTHS = {"1-2": (1, 2), "3-4": (3, 4), "5-8": (5, 8), "9+": (9, 10_000)}
ORDERS = {"longest": "strokes", "fastest": "top_speed_km_h", "spinniest": "top_spin_rps"}


class Filter(NamedTuple):
    """A parameter's label, and its values with their titles."""

    label: str
    options: Mapping[str, str]


def filters_of(record: MatchRecord) -> dict[str, Filter]:
    """Every filter, by the name of its parameter."""
    sides = {side: record.name_of(side) for side in "AB"}
    spins = {spin: spin.capitalize() for spin in _SPINS}
    zones = {f"{d}-{lane}": f"{d.capitalize()}, {lane}" for d in DEPTHS for lane in LANES}
    return {
        "winner": Filter("Won by", sides),
        "server": Filter("Served by", sides),
        "serve": Filter("Serve", spins),
        "spin": Filter("Spin", spins),
        "length": Filter("Length", {length: f"{length} strokes" for length in LENGTHS}),
        "ending": Filter("Outcome", {**words.ENDINGS, "let": "Let"}),
        "hitter": Filter("Hit by", sides),
        "stroke": Filter("Stroke", {"serve": "Serves", "rally": "Rally strokes"}),
        "point": Filter("Point", {"won": "Won", "lost": "Lost"}),
        "zone": Filter("Zone", zones),
        "order": Filter("Order", {order: order.capitalize() for order in ORDERS}),
    }


def read_choices(record: MatchRecord, parameters: Mapping[str, str]) -> dict[str, str]:
    """The filters that an address sets. A value that no filter has is ignored."""
    filters = filters_of(record).items()
    return {name: parameters[name] for name, one in filters if parameters.get(name) in one.options}


def stroke_selection(match_id: str, choices: Mapping[str, str]) -> Selection:
    """The filters on strokes, other than the zone."""
    return Selection(
        (match_id,),
        side=choices.get("hitter"),
        is_serve=choices["stroke"] == "serve" if "stroke" in choices else None,
        spin_classes=_SPINS.get(choices.get("spin", ""), ()),
        won=choices["point"] == "won" if "point" in choices else None,
    )


def filters_strokes(choices: Mapping[str, str]) -> bool:
    """Whether the choices ask for rallies that hold a certain stroke."""
    return bool(choices.keys() & {"hitter", "stroke", "spin", "point", "zone"})


def select_rallies(
    rallies: pd.DataFrame, strokes: pd.DataFrame | None, choices: Mapping[str, str]
) -> pd.DataFrame:
    """The chosen rallies in the chosen order. `strokes` are those of `stroke_selection`."""
    if strokes is not None:
        if "zone" in choices:
            depth, lane = choices["zone"].split("-")
            strokes = strokes[strokes.zone_depth.isin([depth]) & strokes.zone_across.isin([lane])]
        rallies = rallies[rallies.rally.isin(strokes.rally)]
    if "winner" in choices:
        rallies = rallies[rallies.winner_side.isin([choices["winner"]])]
    if "server" in choices:
        # Where the serve was not seen, the table names whoever hit first.
        rallies = rallies[
            rallies.server_side.isin([choices["server"]]) & rallies.serve_spin.notna()
        ]
    if "serve" in choices:
        rallies = rallies[rallies.serve_spin.isin(_SPINS[choices["serve"]])]
    if "length" in choices:
        rallies = rallies[rallies.strokes.between(*LENGTHS[choices["length"]])]
    if "ending" in choices:
        ending = rallies.last_outcome.astype(object).mask(rallies.is_let, "let")
        rallies = rallies[ending.isin([choices["ending"]])]
    if "order" in choices:
        rallies = rallies.sort_values(ORDERS[choices["order"]], ascending=False, kind="stable")
    return rallies
