"""A match's rallies."""

import streamlit as st

from tt3d.library.queries.statistics import Selection
from tt3d.web.filters import read_choices
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import diagnosis, match
from tt3d.web.views.adding import show_job
from tt3d.web.views.corrections import show_left_out
from tt3d.web.views.practice import show_practice
from tt3d.web.views.selection import chosen_rallies
from tt3d.web.views.shell import framed, open_match

with framed("match"):
    record = open_match()
    rallies = current_library().statistics.rallies(Selection((record.id,)))
    sides = current_library().statistics.sides([record.id])
    chosen = chosen_rallies(record, rallies, read_choices(record, st.query_params))

    match.show_heading(record, rallies, chosen, sides)
    show_job(record.job)
    diagnosis.show_found_table(record)
    diagnosis.show_remarks(record)
    match.show_missing_video(record)
    if not record.rally_count:
        diagnosis.show_no_rallies(record)
    if record.rally_count and record.is_practice:
        show_practice(record, rallies)
    elif not rallies.empty:
        match.show_summary(record, rallies, sides)
        match.show_rallies(record, rallies, chosen)
    match.show_notes_without_rally(record)
    if is_owner():
        show_left_out(record)
        diagnosis.show_lost_play(record)
