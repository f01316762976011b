"""What a player could practise: how their points end, their strokes, and two side by side."""

import streamlit as st

from tt3d.web.views import address, player
from tt3d.web.views.shell import framed, open_analysed_match
from tt3d.web.views.side_by_side import show_side_by_side
from tt3d.web.views.stroke_cards import show_cards

with framed("practise"):
    hit_s = address.number("t")
    record = open_analysed_match(at_s=hit_s)

    if hit_s is not None:
        show_side_by_side(record, hit_s)
    else:
        record, scouting, links = player.open_player("practise")
        with st.container(horizontal=True, vertical_alignment="center", key="heading"):
            player.show_choice_of_player(record, scouting, links)
        player.explain_missing_kinds(record, scouting.profile.plays)
        player.show_ways(scouting)
        show_cards(record, scouting)
