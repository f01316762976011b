"""Spin, speed and tactics of two players."""

import streamlit as st

from tt3d.web.server.visitor import current_library
from tt3d.web.views import address, tactics
from tt3d.web.views.elements import show
from tt3d.web.views.shell import framed, open_analysed_match

with framed("tactics"):
    record = open_analysed_match()

    show("page_heading", title="Spin and tactics", record=record)
    with st.container(horizontal=True, vertical_alignment="center", key="sections"):
        section = address.switch("Section", "section", tactics.SECTIONS)
        selection = tactics.choose_matches(record)
    players = current_library().statistics.summary("players", selection)
    names = tactics.choose_players(record, players)

    if section == "spin":
        tactics.show_spin_and_speed(selection, names)
    elif section == "tactics":
        tactics.show_tactics(selection, names)
    else:
        tactics.show_overview(record, selection, players, names)
