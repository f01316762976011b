"""The library's matches as cards, with search, renaming and deleting."""

import math

import streamlit as st

from tt3d.exports import words
from tt3d.library.records import MatchRecord
from tt3d.web.server.urls import thumbnail_url
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.diagnosis import why_no_rallies
from tt3d.web.views.elements import act, empty_state, notice, show
from tt3d.web.views.shell import clicked

_CARDS_A_PAGE = 24
# Adding up a large library's files is too slow to do at every click.
_DISK_USE_KEPT_S = 60


@st.dialog("Rename the match")
def _rename(record: MatchRecord) -> None:
    with st.form("rename", border=False):
        title = st.text_input("Title", record.title)
        if st.form_submit_button("Save", type="primary"):
            act(current_library().matches.rename, record.id, title)


def _forget_and_delete(match_id: str) -> None:
    current_library().matches.delete(match_id)
    if st.session_state.get("match") == match_id:
        del st.session_state["match"]


@st.dialog("Delete this match?")
def _delete(record: MatchRecord) -> None:
    size = words.size(current_library().matches.disk_bytes(record.id))
    notice(
        f"“{record.title}” goes for good, with {words.count(record.rally_count, 'rally')} and "
        f"your corrections. Links to it stop working. It takes up {size}.",
        "warning",
    )
    with st.container(horizontal=True):
        if st.button("Delete for good", type="primary"):
            act(_forget_and_delete, record.id)
        if st.button("Keep it"):
            st.rerun()


@st.cache_data(ttl=_DISK_USE_KEPT_S, show_spinner=False)
def _disk_bytes(contents: tuple[tuple[str, int], ...]) -> int:
    """`contents` is only the cache's key: the sum is taken anew when matches or rallies change."""
    return current_library().matches.disk_bytes()


def show_shelf(records: list[MatchRecord]) -> None:
    """Shows the cards of `records`, which is the whole library, newest first."""
    matches = current_library().matches
    text = st.query_params.get("search", "")
    used = words.size(_disk_bytes(tuple((record.id, record.rally_count) for record in records)))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        show(
            "section",
            title="Matches",
            text=f"{words.count(len(records), 'match')} · {used} on disk",
        )
        st.text_input(
            "Search",
            placeholder="Search titles and players",
            icon=":material/search:",
            label_visibility="collapsed",
            width=320,
            **address.bound("search", text),
        )
    found = matches.search(text) if text else records
    pages = math.ceil(len(found) / _CARDS_A_PAGE)
    page = min(max(int(address.number("page") or 1), 1), pages)
    if found:
        cards = found[(page - 1) * _CARDS_A_PAGE : page * _CARDS_A_PAGE]
        shown = [(card, thumbnail_url(card.id), why_no_rallies(card)) for card in cards]
        show("cards", cards=shown, can_edit=is_owner(), page=page, pages=pages, search=text or None)
    else:
        empty_state("search_off", "No match found", f"No title or player has “{text}” in it.")
    if match_id := clicked("rename"):
        _rename(matches.get(match_id))
    elif match_id := clicked("delete"):
        _delete(matches.get(match_id))
