"""A match's rallies."""

from tt3d.library.statistics import Selection
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import match
from tt3d.web.views.corrections import show_dropped
from tt3d.web.views.jobs import show_job
from tt3d.web.views.shell import framed, open_match

with framed("match"):
    record = open_match()
    rallies = current_library().statistics.rallies(Selection((record.id,)))

    match.show_heading(record, rallies)
    show_job(record.job)
    match.show_remarks(record)
    if rallies.empty:
        match.show_no_rallies(record)
    else:
        match.show_summary(record, rallies)
        match.show_rallies(record, rallies)
    if is_owner():
        show_dropped(record)
