"""A rally's star, note and cut."""

import streamlit as st

from tt3d.library.annotations.bookmarks import MAX_SHIFT_S, Bookmark
from tt3d.library.annotations.corrections import MAX_TEXT_LENGTH
from tt3d.library.records import MatchRecord, StoredRally
from tt3d.library.storage.store import video_of
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import act

_STEP_S = 0.5


def show_bookmark_menu(record: MatchRecord, stored: StoredRally, mark: Bookmark) -> None:
    """For the owner."""
    library, place = current_library(), (record.id, stored.at_s)
    label = "Starred" if mark.is_starred else "Star"
    if st.button(
        label,
        icon=":material/star:",
        type="primary" if mark.is_starred else "secondary",
        key="star",
    ):
        act(library.bookmarks.change, *place, is_starred=not mark.is_starred)
    with (
        st.popover("Note and cut", icon=":material/edit_note:", key="note-menu"),
        st.form(f"bookmark-{record.id}-{stored.at_s}", border=False),
    ):
        note = st.text_input("Note", mark.note, max_chars=MAX_TEXT_LENGTH)
        st.caption("Seconds that films add to this rally. Less than 0 shortens it.")
        limits = (-MAX_SHIFT_S, MAX_SHIFT_S)
        with st.container(horizontal=True):
            before_s = st.number_input("Before", *limits, mark.before_s, _STEP_S, "%.1f")
            after_s = st.number_input("After", *limits, mark.after_s, _STEP_S, "%.1f")
        if video_of(library.store, record.id) is None:
            st.caption("The video is no longer there, so a cut cannot be longer than its clip.")
        if st.form_submit_button("Save", type="primary"):
            act(library.bookmarks.change, *place, note=note, before_s=before_s, after_s=after_s)
