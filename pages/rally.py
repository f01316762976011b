"""One rally: its video beside its 3D scene."""

import streamlit as st

from tt3d.library.queries.statistics import Selection
from tt3d.web.filters import read_choices
from tt3d.web.server.visitor import current_library
from tt3d.web.views import address, rally
from tt3d.web.views.selection import chosen_rallies
from tt3d.web.views.shell import framed, open_analysed_match

with framed("rally"):
    record = open_analysed_match(needs_3d=False, at_s=address.number("t"))
    choices = read_choices(record, st.query_params)
    rallies = current_library().statistics.rallies(Selection((record.id,)))
    chosen = chosen_rallies(record, rallies, choices)
    stored = rally.find_rally(record, rallies, chosen)

    rally.show_heading(record, stored, rallies, chosen)
    rally.show_player(record, stored, chosen if stored.number in chosen.rally.tolist() else rallies)
    rally.explain_missing_players(record, stored)
    if choices:
        rally.show_selection(record, stored, chosen, choices)
