"""Which rallies and strokes an address selects. Pages and `tt3d export` share the parameters."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, get_args

import pandas as pd

from tt3d.domain.rally import COUNTER, ServeLength, StrokeKind
from tt3d.exports import words
from tt3d.insights.plays import DEPTHS, MISSED, OPENING, RESULTS, WINGS, ZONES
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.match.strokes import NONE, UNCLEAR

# The plain kinds take in their heavy ones.
_SPINS = {
    "topspin": ("topspin", "heavy topspin"),
    "heavy topspin": ("heavy topspin",),
    "backspin": ("backspin", "heavy backspin"),
    "heavy backspin": ("heavy backspin",),
    "sidespin": ("sidespin",),
    "no spin": ("no spin",),
}
_SERVE_SPINS = ("backspin", "side-backspin", "sidespin", "side-topspin", "topspin", "no spin")
RALLY_KINDS = (*(kind for kind in get_args(StrokeKind) if kind != "serve"), COUNTER)
_RESULTS = {"in": "Landed", "unreturned": "Not returned", MISSED: "Missed"}
_STROKES = {
    "serve": "Serves",
    "receive": "Receives",
    "third": "Third balls",
    "later": "Later strokes",
    "rally": "All but serves",
}
_STAKES = {"game point": ("game point", "match point"), "match point": ("match point",)}
_MOST_GAMES = 7
_OF_POINTS = ("winner", "point", "game", "stake")
LENGTHS = {"1-2": (1, 2), "3-4": (3, 4), "5-8": (5, 8), "9+": (9, 10_000)}
ORDERS = {"longest": "strokes", "fastest": "top_speed_km_h", "spinniest": "top_spin_rps"}
STROKE_FILTERS = (
    *("hitter", "stroke", "kind", "hand", "spin", "against", "facing"),
    *("contact", "result", "point", "zone", "to"),
)
"""Together they select the rallies that hold one stroke which fits them all."""


class Filter(NamedTuple):
    """A parameter's label, and its values with their titles."""

    label: str
    options: Mapping[str, str]


def _titled(values: Iterable[str]) -> dict[str, str]:
    return {value: value.capitalize() for value in values}


def filters_of(record: MatchRecord) -> dict[str, Filter]:
    """Returns every filter by the name of its parameter. Practice has none that needs points."""
    sides = {side: record.name_of(side) for side in "AB"}
    zones = {zone: zone.replace("-", ", ").capitalize() for zone in ZONES}
    replies = _titled([*RALLY_KINDS, UNCLEAR]) | {NONE: "None: the point was over"}
    filters = {
        "winner": Filter("Won by", sides),
        "server": Filter("Served by", sides),
        "serve": Filter("Serve", _titled(_SPINS)),
        "serve_length": Filter("Serve length", _titled([*get_args(ServeLength), UNCLEAR])),
        "serve_spin": Filter("Serve spin", _titled([*_SERVE_SPINS, UNCLEAR])),
        "receive": Filter("Receive", replies),
        "third": Filter("Third ball", replies),
        "spin": Filter("Spin", _titled(_SPINS)),
        "length": Filter("Length", {length: f"{length} strokes" for length in LENGTHS}),
        "ending": Filter("Outcome", {**words.ENDINGS, "let": "Let"}),
        "game": Filter("Game", {str(n): f"Game {n}" for n in range(1, _MOST_GAMES + 1)}),
        "stake": Filter("At stake", _titled(_STAKES)),
        "starred": Filter("Starred", {"1": "Yes"}),
        "hitter": Filter("Hit by", sides),
        "stroke": Filter("Stroke", _STROKES),
        "kind": Filter("Kind", _titled(RALLY_KINDS)),
        "hand": Filter("Hand", _titled(["forehand", "backhand"])),
        "against": Filter("Against", _titled(["serve", *RALLY_KINDS])),
        "facing": Filter("Against spin", _titled(["topspin", "backspin", "sidespin", "no spin"])),
        "contact": Filter("Taken", words.CONTACTS),
        "result": Filter(
            "The ball", _RESULTS | {end: words.ENDINGS[end] for end in RESULTS[MISSED]}
        ),
        "point": Filter("Point", {"won": "Won", "lost": "Lost"}),
        "zone": Filter("Zone", zones),
        "to": Filter("To the", _titled(WINGS)),
        "order": Filter("Order", _titled(ORDERS)),
    }
    return {n: f for n, f in filters.items() if not (record.is_practice and n in _OF_POINTS)}


def read_choices(record: MatchRecord, parameters: Mapping[str, str]) -> dict[str, str]:
    """Reads the filters that an address sets. A value that no filter has is ignored."""
    filters = filters_of(record).items()
    return {name: parameters[name] for name, one in filters if parameters.get(name) in one.options}


def stroke_selection(match_id: str, choices: Mapping[str, str]) -> Selection:
    """Selects the strokes that fit `STROKE_FILTERS`. Lets count only if they are asked for."""
    named = {"kind": "kind_name", "hand": "hand", "contact": "contact"}
    named |= {"against": "incoming_name", "facing": "incoming_spin"}
    columns: dict[str, list[Any]] = {named[n]: [v] for n, v in choices.items() if n in named}
    columns["is_let"] = [choices.get("ending") == "let"]
    stroke = choices.get("stroke")
    if stroke not in (None, "rally"):
        columns["turn"] = [stroke]
    if "result" in choices:
        columns["result"] = list(RESULTS[choices["result"]])
    if "to" in choices:
        columns["placement"] = [f"{depth} to the {choices['to']}" for depth in DEPTHS]
    if "zone" in choices:
        depth, lane = choices["zone"].split("-")
        columns |= {"zone_depth": [depth], "zone_across": [lane]}
    return Selection(
        (match_id,),
        side=choices.get("hitter"),
        is_serve=stroke == "serve" if stroke else None,
        spin_classes=_SPINS.get(choices.get("spin", ""), ()),
        won=choices["point"] == "won" if "point" in choices else None,
        columns=columns,
    )


def games_of(rallies: pd.DataFrame) -> pd.Series:
    """Returns the number of each rally's game, by its likely score where none is sure."""
    return rallies.game.fillna(rallies.likely_games_a + rallies.likely_games_b + 1)


def chosen_rallies(
    library: Library, record: MatchRecord, rallies: pd.DataFrame, choices: Mapping[str, str]
) -> pd.DataFrame:
    """Returns those of the match's `rallies` that the choices select, in the chosen order."""
    if choices.keys() & set(STROKE_FILTERS):
        strokes = library.statistics.strokes(stroke_selection(record.id, choices))
        rallies = rallies[rallies.rally.isin(strokes.rally)]
    if opening := {name: choices[name] for name in OPENING if name in choices}:
        wanted = {"is_let": False} | {f"opening_{name}": value for name, value in opening.items()}
        plays = library.statistics.columns("plays", ["rally", *wanted], [record.id]).to_pylist()
        fitting = [row["rally"] for row in plays if wanted.items() <= row.items()]
        rallies = rallies[rallies.rally.isin(fitting)]
    if "starred" in choices:
        rallies = rallies[rallies.rally.isin(library.bookmarks.starred(record.id))]
    for name, column in (("winner", "winner_side"), ("server", "server_side")):
        if name in choices:
            rallies = rallies[rallies[column].isin([choices[name]])]
    if "game" in choices:
        rallies = rallies[games_of(rallies).isin([int(choices["game"])])]
    if "stake" in choices:
        rallies = rallies[rallies.stake.isin(_STAKES[choices["stake"]])]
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
