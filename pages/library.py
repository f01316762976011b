"""Analyse a video, and the matches that are already there."""

from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.adding import offer_demo, show_jobs, show_source_box
from tt3d.web.views.elements import empty_state, show
from tt3d.web.views.player import show_players
from tt3d.web.views.shelf import show_shelf
from tt3d.web.views.shell import framed

with framed("library"):
    library = current_library()
    jobs, records = library.jobs.unfinished(), library.matches.search()

    show("welcome", is_owner=is_owner())
    if is_owner():
        show_source_box()
        show_jobs(jobs)
    if records:
        show_players()
        show_shelf(records)
    elif is_owner() and not any(job.is_active for job in jobs):
        text = "Any video that shows the table will do. With none at hand, try a simulated one."
        empty_state("video_library", "No matches yet", text)
        offer_demo()
    elif not is_owner():
        empty_state("video_library", "No matches yet", "The owner has not added any.")
