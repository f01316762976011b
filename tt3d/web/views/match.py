"""A match: its state, its best rallies, and the list of all of them."""

from pathlib import Path

import pandas as pd
import streamlit as st

from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.library.records import MatchRecord
from tt3d.web.filters import ORDERS, games_of, read_choices
from tt3d.web.scoresheet import scoresheet
from tt3d.web.server.urls import thumbnail_url
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.adding import show_time_scale
from tt3d.web.views.corrections import show_match_corrections, show_point_form
from tt3d.web.views.elements import act, empty_state, notice, show
from tt3d.web.views.practice import offer_other_kind
from tt3d.web.views.review import offer_review
from tt3d.web.views.scoring import offer_joining, offer_undo, show_result_menu
from tt3d.web.views.selection import describe, show_filters, show_rally_list
from tt3d.web.views.sharing import show_share_menu

_LISTED_FILTERS = ("game", "winner")
_MORE_FILTERS = (
    *("server", "kind", "length", "stake"),
    *("serve_spin", "serve_length", "receive", "third"),
    *("hitter", "spin", "facing", "contact", "ending", "starred"),
)
_SCORE_FILTERS = ("game", "stake")


def show_heading(
    record: MatchRecord, rallies: pd.DataFrame, chosen: pd.DataFrame, sides: pd.DataFrame
) -> None:
    """Shows the title, with the menus that concern the whole match."""
    parts = current_library().matches.parts(record.id)
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("match_heading", record=record, sport=get_sport(record.sport), parts=parts)
        with st.container(horizontal=True, width="content", key="menus"):
            offer_review(record)
            if not rallies.empty:
                show_share_menu(record, chosen, read_choices(record, st.query_params))
            if is_owner():
                _show_owners_menus(record, rallies, sides)


def _show_owners_menus(record: MatchRecord, rallies: pd.DataFrame, sides: pd.DataFrame) -> None:
    if record.rally_count:
        show_match_corrections(record, bool(sides.is_doubles.iloc[0]))
    if record.duration_s and not record.job.is_active:
        if not (rallies.empty or record.is_practice) and get_sport(record.sport).scoring:
            show_result_menu(record)
        if not record.is_practice:
            show_point_form(record)
        with st.popover("Video", icon=":material/tune:"):
            show_time_scale(record)
            if not (rallies.empty or record.is_practice):
                offer_other_kind(record)
            offer_joining(record)
    offer_undo(record)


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
    """Shows a picture, the score, the points won, and the longest, fastest and spinniest rally."""
    names = dict(zip(sides.side, sides.name, strict=True))
    played = rallies[~rallies.is_let]
    seen = played[played.strokes > 0]
    sheet = scoresheet(rallies, record.games, record.format)
    can_score = is_owner() and get_sport(record.sport).scoring and not record.job.is_active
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
        sheet=sheet,
        lacks_score=can_score and not sheet,
        poster=thumbnail_url(record.id),
    )


def show_rallies(record: MatchRecord, rallies: pd.DataFrame, chosen: pd.DataFrame) -> None:
    """The filters, and the rallies that pass them."""
    choices = read_choices(record, st.query_params)
    has_score = games_of(rallies).notna().any()
    listed, more = (
        [name for name in names if has_score or name not in _SCORE_FILTERS]
        for names in (_LISTED_FILTERS, _MORE_FILTERS)
    )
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
        show_filters(record, *listed, more=more)
        address.switch("Order", "order", {"": "In order"} | {o: o.capitalize() for o in ORDERS})
    if chosen.empty:
        empty_state("filter_alt_off", "No rally fits", "Loosen a filter, or clear them all.")
    else:
        show_rally_list(record, chosen, choices)
