"""The box for a link or an upload, and the offer of the simulated demo."""

from typing import Any

import streamlit as st

from tt3d.domain.options import Options
from tt3d.domain.sport import SPORTS
from tt3d.exports import words
from tt3d.exports.links import link, script
from tt3d.library.records import Job
from tt3d.sources.limits import Limits
from tt3d.web.server.urls import UPLOAD_URL
from tt3d.web.server.visitor import current_library
from tt3d.web.views.elements import mount, reporting_errors
from tt3d.web.views.time_scale import TIME_SCALES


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
    """A link is queued here; a file is posted by the browser to the streaming route."""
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
    """The demo is rendered, then analysed like any other video."""
    with st.container(horizontal_alignment="center"):
        if st.button("Try a simulated match", icon=":material/play_circle:"):
            with reporting_errors():
                _follow(current_library().jobs.submit_demo())
