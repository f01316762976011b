"""Where each player puts the ball."""

import streamlit as st

from tt3d.web.filters import read_choices
from tt3d.web.views.elements import show
from tt3d.web.views.placement import show_placement
from tt3d.web.views.selection import show_filters
from tt3d.web.views.shell import framed, open_analysed_match

FILTERS = ("hitter", "stroke", "spin", "point")

with framed("placement"):
    record = open_analysed_match()
    choices = read_choices(record, st.query_params)

    show("page_heading", title="Placement", record=record)
    show_filters(record, *FILTERS)
    show_placement(record, {name: value for name, value in choices.items() if name in FILTERS})
