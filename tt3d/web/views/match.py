"""A match: its state, its best rallies, and the list of all of them."""

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports.links import link
from tt3d.library.records import MatchRecord
from tt3d.web.filters import ORDERS, read_choices
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.corrections import show_match_corrections
from tt3d.web.views.downloads import show_downloads
from tt3d.web.views.elements import act, empty_state, notice, show
from tt3d.web.views.selection import chosen_rallies, describe, show_filters

_LISTED_FILTERS = ("winner", "server", "serve", "spin", "length", "ending")
_OPEN_WARNINGS = 2


def show_heading(record: MatchRecord, rallies: pd.DataFrame) -> None:
    """The title, with the menus that concern the whole match."""
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("match_heading", record=record, sport=get_sport(record.sport))
        if rallies.empty:
            return
        if is_owner():
            first = current_library().rallies.at(record.id, float(rallies.at_s.iloc[0])).rally
            sides = {*rallies.winner.dropna(), *rallies.server.dropna()}
            is_doubles = not sides <= {record.name_of(side) for side in "AB"}
            show_match_corrections(record, first, is_doubles)
        show_downloads(record.id)


def _offer_new_analysis(record: MatchRecord) -> None:
    is_possible = is_owner() and record.job.state == "done"
    if is_possible and st.button("Analyse again", icon=":material/refresh:"):
        act(current_library().jobs.analyse_again, record.id)


def show_remarks(record: MatchRecord) -> None:
    """The analysis's warnings, and the offer of a newer one."""
    if record.is_outdated and not record.job.is_active:
        with st.container(horizontal=True, vertical_alignment="center"):
            notice(
                "An older model analysed this match. A new analysis keeps names and corrections."
            )
            _offer_new_analysis(record)
    is_long = len(record.warnings) > _OPEN_WARNINGS
    if record.warnings:
        with st.expander(f"{len(record.warnings)} remarks") if is_long else st.container():
            for warning in record.warnings:
                notice(warning, "warning")
            if not record.is_outdated:
                _offer_new_analysis(record)


def show_no_rallies(record: MatchRecord) -> None:
    """Why the list is empty. A failed job has said so already."""
    noun = get_sport(record.sport).court.noun
    address_of_check = link("calibration", match=record.id)
    if record.job.is_active:
        text = "They appear here as they are found. You can close this tab and come back."
        empty_state("hourglass_empty", "Looking for rallies", text)
    elif record.job.found_no_table and is_owner():
        text = f"If the whole {noun} is in the picture, show where its four corners are."
        empty_state(
            "crop_free", f"Where is the {noun}?", text, ("Mark the corners", address_of_check)
        )
    elif record.job.state == "done":
        text = f"The ball has to be visible and the whole {noun} in the picture, at normal speed."
        empty_state("search_off", "No rallies found", text, (f"Check the {noun}", address_of_check))


def show_summary(record: MatchRecord, rallies: pd.DataFrame) -> None:
    """Points won, and the longest, fastest and spinniest rally."""
    played = rallies[~rallies.is_let]
    best = {
        order: played.loc[played[column].idxmax()]
        for order, column in ORDERS.items()
        if played[column].notna().any()
    }
    won = {side: int(rallies.winner_side.isin([side]).sum()) for side in "AB"}
    show(
        "match_summary",
        record=record,
        won=won,
        undecided=len(played) - sum(won.values()),
        best=best,
    )


def show_rallies(record: MatchRecord, rallies: pd.DataFrame) -> None:
    """The filters, and the rallies that pass them."""
    choices = read_choices(record, st.query_params)
    show_filters(record, *_LISTED_FILTERS)
    chosen = chosen_rallies(record, rallies, choices)
    others = {n: v for n, v in choices.items() if n not in (*_LISTED_FILTERS, "order")}
    with st.container(horizontal=True, vertical_alignment="center", key="selection"):
        show(
            "selection",
            record=record,
            choices=choices,
            count=len(chosen),
            total=len(rallies),
            chips=describe(record, others),
        )
        address.switch("Order", "order", {"": "In order"} | {o: o.capitalize() for o in ORDERS})
    if chosen.empty:
        empty_state("filter_alt_off", "No rally fits", "Loosen a filter, or clear them all.")
    else:
        show("rallies", record=record, rows=list(chosen.itertuples()), choices=choices, now=None)
