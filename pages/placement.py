"""Where each player puts the ball."""

import streamlit as st

from tt3d.web.filters import read_choices
from tt3d.web.views import address
from tt3d.web.views.elements import show
from tt3d.web.views.placement import show_flights, show_placement
from tt3d.web.views.selection import show_filters
from tt3d.web.views.shell import framed, open_analysed_match

FILTERS = ("hitter", "stroke", "kind", "against", "spin", "contact", "point")

with framed("placement"):
    record = open_analysed_match()
    choices = read_choices(record, {n: v for n, v in st.query_params.items() if n in FILTERS})

    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        show("page_heading", title="Placement", record=record)
        view = address.switch("View", "view", {"": "Map", "3d": "In 3D"})
    show_filters(record, *FILTERS)
    if view == "3d":
        show_flights(record, choices)
    else:
        show_placement(record, choices)
