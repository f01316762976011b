"""The player that an address names, and the links that lead to players."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import streamlit as st

from tt3d.domain.sport import TABLE_TENNIS, get_sport
from tt3d.exports import words
from tt3d.exports.addresses import link
from tt3d.exports.downloads import file_stem
from tt3d.exports.scouting import Scouting, filters_in, report_html
from tt3d.exports.theme import SIDE_COLOURS
from tt3d.insights.players import comparable, read_profile
from tt3d.insights.plays import OPENING
from tt3d.insights.stroke_cards import FIGURES
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.match.names import name_key
from tt3d.match.strokes import NONE, UNCLEAR
from tt3d.web.filters import read_choices
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import notice, show
from tt3d.web.views.films import start_film
from tt3d.web.views.placement import MOST_STROKES, show_strokes_in_3d
from tt3d.web.views.selection import chosen_rallies, describe
from tt3d.web.views.shell import clicked, open_match

_FILTERS = (
    *OPENING,
    "stroke",
    "kind",
    "hand",
    "against",
    "facing",
    "contact",
    "result",
    "to",
    "zone",
)
_MOST_MATCHES_PRACTISED = 20
"""Older ones say little of what to practise now."""
_MOST_LINKS = 12
# Each match's rallies take a twentieth of a second to find.
_MOST_MATCHES_IN_3D = 8


def open_player(page: str = "player") -> tuple[MatchRecord, Scouting, list[tuple[str, str]]]:
    """Returns one of the player's matches, their report, and links to its other scopes.

    On "practise" the report takes in trainings too, but only the newest matches.
    """
    library, is_practising = current_library(), page == "practise"
    everybody, listed = library.statistics.sides(), st.query_params.get("matches")
    record, named = _named_side(everybody)
    # The named match goes first, so that the player is called as there.
    order = [named.match_id, *comparable(everybody, named.match_id, True).match_id]
    sides = library.statistics.sides(list(dict.fromkeys(order)))
    player = sides.player[sides.side == named.side].iloc[0]
    played = sides[sides.player == player].drop_duplicates("match_id")
    usual = set(played.match_id[played.is_practice == named.is_practice])
    own = set(played.match_id[:_MOST_MATCHES_PRACTISED]) if is_practising else usual
    wanted = set(library.statistics.sides(listed.split(",")).match_id) if listed else set()
    asked = wanted & set(played.match_id) or own
    newest_first = everybody[["match_id", "side"]].merge(sides[sides.match_id.isin(asked)])

    address = {"match": named.match_id, "side": named.side}
    links = []
    if asked != own:
        links.append((f"All {words.count(len(own), 'match')}", link(page, **address)))
    elif len(own) > 1 and "match" in st.query_params:
        links.append((f"Only {named.title}", link(page, **address, matches=named.match_id)))
    if asked != usual or asked != own:
        address["matches"] = ",".join(sorted(asked))
    more = ("hit_s", *FIGURES) * is_practising
    scouting = Scouting(read_profile(library.statistics, newest_first, player, more), address)
    return record, scouting, links


def _named_side(sides: pd.DataFrame) -> tuple[MatchRecord, Any]:
    """The match that the address names, or else the newest of the player of that name."""
    if "name" in st.query_params:
        found = sides[sides.is_named & (sides.name.map(name_key) == name_key(st.query_params.name))]
        if found.empty:
            raise NotFoundError("No player in the library has this name. It may have been changed.")
        found = found.sort_values(["is_simulated", "is_practice"], kind="stable")
        record = current_library().matches.get(found.match_id.iloc[0])
    else:
        record = open_match()
        side = "B" if st.query_params.get("side") == "B" else "A"
        found = sides[(sides.match_id == record.id) & (sides.side == side)]
    return record, next(found.itertuples())


def read_where(record: MatchRecord) -> dict[str, str]:
    """Reads the filters of the address that this page heeds."""
    where = {n: v for n, v in read_choices(record, st.query_params).items() if n in _FILTERS}
    for name, values in (("by", ["opponent"]), ("point", ["won", "lost"])):
        if where and st.query_params.get(name) in values:
            where[name] = st.query_params[name]
    return where


def show_heading(scouting: Scouting, links: list[tuple[str, str]], is_report: bool) -> None:
    """Shows the title, and the button that saves the report with links back to this server."""
    back = [("Back to the report", link("player", **scouting.address))]
    sides = {name: scouting.address[name] for name in ("match", "side")}
    links = [*links, ("Strokes to practise", link("practise", **sides))]
    here = urlsplit(st.context.url or "")
    saved = replace(scouting, origin=f"{here.scheme}://{here.netloc}" if here.netloc else "")
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("player_heading", scouting=scouting, links=links if is_report else back)
        st.download_button(
            "Scouting report",
            lambda: report_html(saved),
            f"{file_stem(scouting.profile.player)}-report.html",
            "text/html",
            icon=":material/download:",
            on_click="ignore",
        )


def show_choice_of_player(
    record: MatchRecord, scouting: Scouting, links: list[tuple[str, str]]
) -> None:
    """Shows the title of "practise", and links to the match's other player and to the report."""
    other = "B" if scouting.address["side"] == "A" else "A"
    report = ("Habits and serves", link("player", **scouting.address))
    show("player_heading", scouting=scouting, links=[*links, report])
    people = [(record.name_of(other), link("practise", match=record.id, side=other))]
    show("player_links", title="The other player:", people=people, more=0)


def show_ways(scouting: Scouting) -> None:
    """Shows how the points were lost and won, and starts the film of a way that was clicked."""
    show("ways", scouting=scouting)
    if asked := dict(parse_qsl(clicked("film") or "")):
        library = current_library()
        record = library.matches.get(asked.get("match", ""))
        rallies = library.statistics.rallies(Selection((record.id,)))
        start_film(record, chosen_rallies(record, rallies, read_choices(record, asked)))


def explain_missing_kinds(record: MatchRecord, plays: pd.DataFrame) -> None:
    """Says why every stroke is unclear, if that is because of an older analysis."""
    has_kinds = get_sport(record.sport).court == TABLE_TENNIS.court
    if has_kinds and record.is_outdated and plays.kind[plays.stroke != "serve"].isna().all():
        notice("An older model gave these strokes no kinds. Analyse the match again to name them.")


def show_report(record: MatchRecord, scouting: Scouting) -> None:
    """Shows the scouting report."""
    explain_missing_kinds(record, scouting.profile.plays)
    show_ways(scouting)
    show("scouting", scouting=scouting, colour=SIDE_COLOURS[scouting.address["side"]])


def show_rallies(record: MatchRecord, scouting: Scouting, where: Mapping[str, str]) -> None:
    """Shows the matches that hold such strokes, beside the newest of those strokes in one scene."""
    strokes = scouting.profile.selected(where).astype({"match_id": str})
    counts = strokes.groupby("match_id").rally.nunique()
    matches = [
        (side, counts[side.match_id], link("rally", match=side.match_id, **filters_in(side, where)))
        for side in scouting.profile.sides.itertuples()
        if side.match_id in counts
    ]
    chips = ["Hit by: The opponent"] * ("by" in where) + describe(record, where)
    left, right = st.columns(2, gap="large")
    with left, st.container(height=520 if len(matches) > 12 else "content", border=False):
        show("player_rallies", matches=matches, total=counts.sum(), chips=chips)
    if where.get("third", NONE) not in (NONE, UNCLEAR):
        strokes = scouting.profile.selected({**where, "stroke": "third"}).astype({"match_id": str})
    before = accumulate((count for _, count, _ in matches[: _MOST_MATCHES_IN_3D - 1]), initial=0)
    newest = [m[0].match_id for m, n in zip(matches, before, strict=False) if n < MOST_STROKES]
    if newest:
        with right:
            show_strokes_in_3d(record, strokes[strokes.match_id.isin(newest)])
            if len(matches) > len(newest):
                st.caption(f"From the newest {len(newest)} of these matches.")


def show_links(match_id: str) -> None:
    """To the page of each player of the match."""
    sides = current_library().statistics.sides([match_id])
    people = [(s.player, link("player", match=s.match_id, side=s.side)) for s in sides.itertuples()]
    show("player_links", title="Scouting reports:", people=people, more=0)


def show_players() -> None:
    """To the pages of the named players whom the search finds, those with most matches first."""
    sides = current_library().statistics.sides()
    searched = name_key(st.query_params.get("search", "")).split()
    names = sides.player[sides.is_named].value_counts().index
    found = [name for name in names if all(word in name_key(name) for word in searched)]
    if found:
        people = [(name, link("player", name=name)) for name in found[:_MOST_LINKS]]
        show("player_links", title="Players:", people=people, more=len(found) - len(people))
