"""Spin, speed and tactics of two players."""

import streamlit as st

from tt3d.web.views import player, tactics
from tt3d.web.views.elements import show
from tt3d.web.views.shell import framed, open_analysed_match

with framed("tactics"):
    record = open_analysed_match()

    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("page_heading", title="Spin and tactics", record=record)
        if not record.is_practice:
            player.show_links(record.id)
    with st.container(horizontal=True, vertical_alignment="center", key="sections"):
        section = tactics.choose_section(record)
        selection = tactics.choose_matches(record)
    names = tactics.choose_players(selection)

    if section == "spin":
        tactics.show_spin_and_speed(selection, names)
    elif section == "tactics":
        tactics.show_tactics(selection, names)
    elif section == "habits":
        tactics.show_habits(record, selection, names)
    else:
        tactics.show_overview(record, selection, names)
