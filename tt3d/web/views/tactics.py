"""Two players side by side, in one match or pooled over several."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.library.records import MatchRecord
from tt3d.library.statistics import Selection
from tt3d.web import charts, comparison
from tt3d.web.server.urls import PLOTLY_URL
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address
from tt3d.web.views.elements import mount, show

SECTIONS = {"": "Overview", "spin": "Spin and speed", "tactics": "Serves and tactics"}


def choose_matches(record: MatchRecord) -> Selection:
    """This match, and any others of its sport that the user adds."""
    court = get_sport(record.sport).court
    others = {
        other.id: other.title
        for other in current_library().matches.search()
        if other.id != record.id and other.rally_count and get_sport(other.sport).court == court
    }
    added = [one for one in st.query_params.get("with", "").split(",") if one in others]
    if others:
        st.multiselect(
            "Add other matches",
            list(others),
            format_func=others.__getitem__,
            placeholder="Add other matches: players are pooled by name",
            label_visibility="collapsed",
            **address.bound("with", added, ",".join),
        )
    return Selection((record.id, *added))


def choose_players(record: MatchRecord, players: pd.DataFrame) -> list[str]:
    """The match's own two, unless there are more to choose from."""
    own = [record.name_of(side) for side in "AB"]
    names = list(dict.fromkeys([*own, *players.player]))
    if len(names) == len(own):
        return own
    with st.container(horizontal=True, key="filters"):
        first = address.choose("Compare", "first", {name: name for name in names})
        return [first, address.choose("With", "second", {n: n for n in names if n != first})]


def _compare(title: str, text: str, names: Sequence[str], rows: list[comparison.Row]) -> None:
    show("comparison", title=title, text=text, names=names, rows=rows)


def show_overview(
    record: MatchRecord, selection: Selection, players: pd.DataFrame, names: Sequence[str]
) -> None:
    """`players` is the summary of that name."""
    counts = players.set_index("player").matches.reindex(names).fillna(0)
    is_pooled = counts.max() > 1
    text = " and ".join(words.count(int(n), "match") for n in counts) if is_pooled else ""
    rows = comparison.overview(players, names, get_sport(record.sport).court.noun)
    left, right = st.columns(2)
    with left:
        _compare("Head to head", text, names, rows)
    with right:
        spins = current_library().statistics.summary("spins", selection)
        _compare("Style of play", "Strokes by spin", names, comparison.spin_shares(spins, names))


def show_spin_and_speed(selection: Selection, names: Sequence[str]) -> None:
    """The four charts. The legends give the number of strokes behind each."""
    strokes = current_library().statistics.strokes(selection)
    players = {name: strokes[strokes.player == name] for name in names}
    good = {name: own[own.outcome.isin(["in"])] for name, own in players.items()}
    unsure = sum(int(own.topspin_rps.isna().sum()) for own in players.values())
    left_out = f"Left out: {words.count(unsure, 'stroke')} with uncertain spin" if unsure else ""
    clearance = charts.distribution(good, "net_clearance_m", "Height over the net (cm)", 100)
    figures = [
        ("Spin", left_out, charts.distribution(players, "topspin_rps", charts.SPIN_AXIS)),
        ("Speed", "", charts.distribution(players, "speed_km_h", charts.SPEED_AXIS)),
        (
            "Spin against speed",
            "Loops are top right, pushes bottom left",
            charts.spin_against_speed(players),
        ),
        ("Net clearance", "Of the balls that landed", clearance),
    ]
    for column, (title, text, figure) in zip(
        [*st.columns(2), *st.columns(2)], figures, strict=True
    ):
        with column.container(border=True, height="stretch"):
            show("section", title=title, text=text)
            mount("chart", title, title=title, figure=figure, plotly_url=PLOTLY_URL)


def show_tactics(selection: Selection, names: Sequence[str]) -> None:
    """Phases, lengths, errors and serves."""
    summary = current_library().statistics.summary
    left, right = st.columns(2)
    with left:
        rows = comparison.phases(summary("phases", selection), names)
        _compare("The three phases", "Points won, of those a player won or lost there", names, rows)
        rows = comparison.lengths(summary("lengths", selection), names)
        _compare("Rally length", "Points won", names, rows)
    with right:
        rows = comparison.serve_types(summary("serves", selection), names)
        _compare("Serves", "Points won behind each kind of serve", names, rows)
        rows = comparison.errors(summary("errors", selection), names)
        _compare("Errors", "Into the net or out", names, rows)
