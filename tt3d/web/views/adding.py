"""The box for a link or an upload, and the analyses that are waiting, running or stopped."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from tt3d.domain.options import Options
from tt3d.domain.sport import SPORTS
from tt3d.exports import words
from tt3d.exports.addresses import link, script
from tt3d.library.records import Job, MatchRecord, NotFoundError
from tt3d.sources.limits import Limits
from tt3d.web.server.urls import UPLOAD_URL
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.elements import act, mount, reporting_errors, show

# Phones slow by 4 or 8, editors by 2, and a file may give 50 fps as 60 or the reverse.
TIME_SCALES = {
    None: "Find it from the ball",
    1.0: "Normal",
    2.0: "2 times slower",
    4.0: "4 times slower",
    5.0: "5 times slower",
    8.0: "8 times slower",
    10.0: "10 times slower",
    1.2: "60 fps played at 50",
    5 / 6: "50 fps played at 60",
    0.5: "2 times faster",
}


def show_time_scale(record: MatchRecord, key: str = "video") -> None:
    """Shows the choice of the video's speed, and the button that analyses it again."""
    chosen = record.options.time_scale
    titles = TIME_SCALES if chosen in TIME_SCALES else TIME_SCALES | {chosen: f"{chosen:g} times"}
    scales = list(titles)
    place = st.selectbox(
        "The video's speed",
        range(len(scales)),
        scales.index(chosen),
        format_func=lambda place: titles[scales[place]],
        help="Speeds and spins are given as they were in life, whatever the video's speed.",
        key=f"speed-{key}-{record.id}",
    )
    if st.button(
        "Analyse again at this speed", f"at-speed-{key}", disabled=scales[place] == chosen
    ):
        act(current_library().jobs.set_time_scale, record.id, scales[place])


def _follow(job: Job) -> None:
    st.switch_page(script("match"), query_params={"match": job.match_id})


def _options(form: dict[str, Any]) -> Options:
    return Options(
        sport=str(form["sport"]),
        start_s=float(form["start_s"] or 0.0),
        end_s=None if form["end_s"] is None else float(form["end_s"]),
        players=bool(form["players"]),
        time_scale=None if form.get("time_scale") is None else float(form["time_scale"]),
    )


def show_source_box() -> None:
    """Shows the box for a link or a file. The browser posts a file to the streaming route."""
    most = Limits.from_environment()
    allowed = f"Up to {words.size(most.size_bytes)} and {most.length_s / 3600:.3g} hours"
    form = mount(
        "source_box",
        "source",
        sports=[(sport.name, sport.title) for sport in SPORTS.values()],
        time_scales=list(TIME_SCALES.items()),
        upload_url=UPLOAD_URL,
        match_url=link("match"),
        limits={"bytes": most.size_bytes, "text": allowed},
    )
    # After an upload of several videos the page only has to show their jobs.
    if form and "url" in form:
        with reporting_errors():
            url, has_start = str(form["url"]), form["start_s"] is not None
            _follow(current_library().jobs.submit_url(url, _options(form), has_start))


def offer_demo() -> None:
    """Offers the demo, which is rendered and then analysed like any other video."""
    with st.container(horizontal_alignment="center"):
        if st.button("Try a simulated match", icon=":material/play_circle:"):
            with reporting_errors():
                _follow(current_library().jobs.submit_demo())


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
        # The same analysis would miss the table again. The match's own page asks for marks below.
        if job.found_no_table:
            if is_titled and st.button("Mark the corners", key=f"mark-{key}", type="primary"):
                st.switch_page(script("calibration"), query_params={"match": job.match_id})
        elif st.button("Resume" if job.state == "cancelled" else "Try again", key=f"retry-{key}"):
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
    """Shows every unfinished analysis of the library."""
    _watch(jobs, current_library().jobs.unfinished, is_titled=True)


def show_job(job: Job) -> None:
    """Shows one match's analysis, unless it is done."""
    if job.state != "done":
        _watch([job], lambda: [current_library().jobs.get(job.match_id)], is_titled=False)
