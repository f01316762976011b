"""A match: its state, its best rallies, and the list of all of them."""

from pathlib import Path

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.library.records import MatchRecord
from tt3d.web.filters import ORDERS, games_of, read_choices
from tt3d.web.scoresheet import scoresheet
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.adding import show_time_scale
from tt3d.web.views.corrections import show_match_corrections, show_point_form
from tt3d.web.views.downloads import show_downloads
from tt3d.web.views.elements import act, empty_state, notice, show
from tt3d.web.views.films import show_film_menu
from tt3d.web.views.practice import offer_other_kind
from tt3d.web.views.scoring import offer_joining, offer_undo, show_result_menu
from tt3d.web.views.selection import chosen_rallies, describe, show_filters

_LISTED_FILTERS = ("game", "stake", "winner", "server", "kind", "length")
_MORE_FILTERS = (
    *("serve_spin", "serve_length", "receive", "third"),
    *("hitter", "spin", "ending", "starred"),
)
_SCORE_FILTERS = ("game", "stake")


def show_heading(record: MatchRecord, rallies: pd.DataFrame, sides: pd.DataFrame) -> None:
    """The title, with the menus that concern the whole match."""
    library = current_library()
    parts = library.matches.parts(record.id)
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show(
            "match_heading",
            record=record,
            sport=get_sport(record.sport),
            parts=parts,
        )
        if is_owner() and not (seen := rallies[rallies.strokes > 0]).empty:
            first = library.rallies.at(record.id, float(seen.at_s.iloc[0])).rally
            show_match_corrections(record, first, bool(sides.is_doubles.iloc[0]))
        if is_owner() and record.duration_s and not record.job.is_active:
            if not (rallies.empty or record.is_practice) and get_sport(record.sport).scoring:
                show_result_menu(record)
            if not record.is_practice:
                show_point_form(record)
            with st.popover("Video", icon=":material/tune:"):
                show_time_scale(record)
                if not (rallies.empty or record.is_practice):
                    offer_other_kind(record)
                offer_joining(record)
        if is_owner():
            offer_undo(record)
        if not rallies.empty:
            show_downloads(record.id)


def show_missing_video(record: MatchRecord) -> None:
    """Tells the owner that the video file was moved or replaced, and asks where it is now."""
    footage = current_library().footage
    if not (is_owner() and (problem := footage.why_missing(record.id))):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        notice(f"{problem} Rallies still play. Films can use only their clips.", "warning")
        with (
            st.popover("Find the video", icon=":material/folder_open:"),
            st.form(f"locate-{record.id}", border=False),
        ):
            place = st.text_input("The file, or the folder that holds it", width=360)
            st.caption("Give its path on the computer that runs TT3D, or upload it again.")
            if st.form_submit_button("Use this video", type="primary"):
                act(footage.locate, record.id, Path(place.strip().strip("\"'")))


def show_notes_without_rally(record: MatchRecord) -> None:
    """Lists the stars and notes of rallies that are left out, or that a new analysis missed."""
    if marks := current_library().bookmarks.without_rally(record.id):
        with st.expander(f"Stars and notes where there is no rally now ({len(marks)})"):
            for at_s, mark in marks.items():
                st.text(f"{words.clock(at_s)} {'★ ' * mark.is_starred}{mark.note}")


def show_summary(record: MatchRecord, rallies: pd.DataFrame, sides: pd.DataFrame) -> None:
    """The score, the points won, and the longest, fastest and spinniest rally."""
    names = dict(zip(sides.side, sides.name, strict=True))
    played = rallies[~rallies.is_let]
    seen = played[played.strokes > 0]
    if sheet := scoresheet(rallies, record.games, record.format):
        show("match_score", record=record, sheet=sheet, names=names)
    elif is_owner() and get_sport(record.sport).scoring and not record.job.is_active:
        st.caption(
            "There is no score yet. Give the result under Result, or set the score at any rally."
        )
    best = {
        order: seen.loc[seen[column].idxmax()]
        for order, column in ORDERS.items()
        if seen[column].notna().any()
    }
    won = {side: int(rallies.winner_side.isin([side]).sum()) for side in "AB"}
    show(
        "match_summary",
        record=record,
        names=names,
        won=won,
        undecided=len(played) - sum(won.values()),
        best=best,
    )


def show_rallies(record: MatchRecord, rallies: pd.DataFrame) -> None:
    """The filters, and the rallies that pass them."""
    choices = read_choices(record, st.query_params)
    has_score = games_of(rallies).notna().any()
    listed = [name for name in _LISTED_FILTERS if has_score or name not in _SCORE_FILTERS]
    show_filters(record, *listed, more=_MORE_FILTERS)
    chosen = chosen_rallies(record, rallies, choices)
    others = {n: v for n, v in choices.items() if n not in (*listed, "order")}
    with st.container(horizontal=True, vertical_alignment="center", key="selection"):
        show(
            "selection",
            record=record,
            choices=choices,
            count=len(chosen),
            total=len(rallies),
            chips=describe(record, others),
        )
        show_film_menu(record, chosen)
        address.switch("Order", "order", {"": "In order"} | {o: o.capitalize() for o in ORDERS})
    if chosen.empty:
        empty_state("filter_alt_off", "No rally fits", "Loosen a filter, or clear them all.")
    else:
        rows, marks = list(chosen.itertuples()), current_library().bookmarks.of(record.id)
        show("rallies", record=record, rows=rows, choices=choices, now=None, marks=marks)
