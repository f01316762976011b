"""Analyses that are waiting, running or stopped, with what can be done about each."""

from collections.abc import Callable, Sequence

import streamlit as st

from tt3d.library.records import Job, NotFoundError
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.elements import act, reporting_errors, show

# Each refresh takes a fifth of a second of CPU from the analysis, in server and browser.
_REFRESH_S = 2.5


def _show_job(job: Job, is_titled: bool) -> None:
    library, key = current_library(), f"job-{job.match_id}"
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=key):
        show("job", job=job, is_titled=is_titled)
        if not is_owner():
            return
        if job.is_active:
            if st.button("Cancel", key=f"cancel-{key}"):
                act(library.jobs.cancel, job.match_id)
            return
        if st.button("Resume" if job.state == "cancelled" else "Try again", key=f"retry-{key}"):
            act(library.jobs.retry, job.match_id)
        if job.is_rerun and st.button("Keep the old results", key=f"keep-{key}"):
            act(library.jobs.keep_old_results, job.match_id)
        # A match that has rallies is deleted from its card, with a confirmation.
        can_go = is_titled and not library.matches.get(job.match_id).rally_count
        if can_go and st.button("Remove", key=f"remove-{key}"):
            act(library.matches.delete, job.match_id)


def _watch(jobs: Sequence[Job], read: Callable[[], Sequence[Job]], is_titled: bool) -> None:
    """The bars move by themselves; the page is drawn anew only when it has more to show."""

    def outline(some: Sequence[Job]) -> list[object]:
        return [(j.id, j.title, j.is_active, None if is_titled else j.rally_count) for j in some]

    unshown = [jobs]

    @st.fragment(run_every=_REFRESH_S if any(job.is_active for job in jobs) else None)
    @reporting_errors()
    def refresh() -> None:
        try:
            latest = unshown.pop() if unshown else read()
        except NotFoundError:
            latest = []
        if outline(latest) != outline(jobs):
            st.rerun()
        for job in latest:
            _show_job(job, is_titled)

    if jobs:
        refresh()


def show_jobs(jobs: Sequence[Job]) -> None:
    """Every unfinished analysis of the library."""
    _watch(jobs, current_library().jobs.unfinished, is_titled=True)


def show_job(job: Job) -> None:
    """One match's analysis, unless it is done."""
    if job.state != "done":
        _watch([job], lambda: [current_library().jobs.get(job.match_id)], is_titled=False)
