"""On a match's page: the table as soon as it is found, the warnings, and what gave no rally."""

import cv2
import numpy as np
import streamlit as st

from tt3d.calibration.overlay import draw_court
from tt3d.domain.camera import Camera
from tt3d.domain.errors import SourceError, VideoError
from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.exports.addresses import link, script
from tt3d.library.records import MatchRecord, NotFoundError, ShotRecord
from tt3d.pipeline.diagnosis.explanation import EXCHANGE, NO_RALLY
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.adding import show_time_scale
from tt3d.web.views.calibration import picture_url
from tt3d.web.views.elements import act, empty_state, notice, show
from tt3d.web.views.scoring import show_result_menu

_REFRESH_S = 2.5
_PICTURE_WIDTH_PX = 480
_OPEN_WARNINGS = 2
_MOST_LISTED = 40
_LEAD_IN_S = 1.0


def show_found_table(record: MatchRecord) -> None:
    """While the analysis runs, so that a wrong table need not wait for its end."""
    if not record.job.is_active:
        return
    if (shot := _first_table(record)) and shot.camera:
        if picture := _picture(record.job.id, shot.t_s, record, shot.camera):
            noun = get_sport(record.sport).court.noun
            values = {"picture": picture, "noun": noun, "t_s": shot.t_s, "can_edit": is_owner()}
            show("found_table", record=record, **values)
        return

    @st.fragment(run_every=_REFRESH_S)
    def wait() -> None:
        if _first_table(record):
            st.rerun()

    wait()


def _first_table(record: MatchRecord) -> ShotRecord | None:
    try:
        return current_library().footage.first_table(record.id)
    except NotFoundError:
        return None


@st.cache_data(max_entries=8, show_spinner=False)
def _picture(job_id: str, t_s: float, _record: MatchRecord, _camera: Camera) -> str | None:
    """Kept, since the page is drawn anew for every rally."""
    try:
        bgr = current_library().footage.frame(_record.id, t_s).bgr
    except (SourceError, VideoError):
        return None
    sport, (h, w) = get_sport(_record.sport), bgr.shape[:2]
    camera = _camera.resized(w, h)
    # Of an upright picture, the square round the table.
    side = min(w, h)
    top = int(np.clip(camera.project(np.zeros(3))[1] - side / 2, 0, h - side))
    scale = min(_PICTURE_WIDTH_PX / w, 1.0)
    small = cv2.resize(
        bgr[top : top + side], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
    )
    return picture_url(draw_court(small, camera.cropped(0, top, w, side), sport))


def show_remarks(record: MatchRecord) -> None:
    """Shows the analysis's warnings, each beside the button that mends it."""
    if record.is_outdated and not record.job.is_active:
        text = "An older model analysed this match. A new analysis keeps names and corrections."
        with st.container(horizontal=True, vertical_alignment="center"):
            notice(text)
            _offer("again", record, "outdated")
    # `show_no_rallies` gives the one that says why there is none.
    warnings = [warning for warning in record.warnings if not warning.startswith(NO_RALLY)]
    is_long = len(warnings) > _OPEN_WARNINGS
    if warnings:
        with st.expander(f"{len(warnings)} remarks") if is_long else st.container():
            for place, warning in enumerate(warnings):
                with st.container(horizontal=True, vertical_alignment="center"):
                    notice(warning, "warning")
                    _offer(record.remedies.get(warning), record, f"remedy-{place}")


def _offer(remedy: str | None, record: MatchRecord, key: str) -> None:
    if not is_owner() or record.job.state != "done":
        return
    if remedy == "again" and st.button("Analyse again", key, icon=":material/refresh:"):
        act(current_library().jobs.analyse_again, record.id)
    elif remedy == "speed":
        with st.popover("Set the speed", icon=":material/speed:"):
            show_time_scale(record, key)
    elif remedy == "players" and st.button("Say who is who", key, icon=":material/group:"):
        st.switch_page(script("review"), query_params={"match": record.id, "step": "players"})
    elif remedy == "result":
        show_result_menu(record, "Check the result")
    elif remedy == "mark":
        label = f"Check the {get_sport(record.sport).court.noun}"
        if st.button(label, key, icon=":material/crop_free:"):
            st.switch_page(script("calibration"), query_params={"match": record.id})


def show_lost_play(record: MatchRecord) -> None:
    """Lists the play that gave no rally. One click counts a stretch of it as a point."""
    library = current_library()
    if record.job.is_active or not (lost := library.footage.lost_play(record.id)):
        return
    with st.expander(f"Play that gave no rally ({len(lost)})"):
        st.caption("Most of it is a ball that was bounced or passed back. Exchanges come first.")
        for gap in sorted(lost, key=lambda gap: gap.crossings < EXCHANGE)[:_MOST_LISTED]:
            with st.container(horizontal=True, vertical_alignment="center"):
                seen = f"a ball for {gap.play_s:.1f} s"
                if gap.crossings >= EXCHANGE:
                    seen = f"over the net {gap.crossings} times"
                st.text(f"{words.clock(gap.start_s)}: {seen}", width=240)
                if record.is_practice:
                    continue
                start_s = max(gap.start_s - _LEAD_IN_S, 0.0)
                if st.button("Watch it", f"watch-{gap.start_s}", icon=":material/play_arrow:"):
                    place = {"match": record.id, "step": "video", "t": f"{start_s:.2f}"}
                    st.switch_page(script("review"), query_params=place)
                if st.button("Count as a point", f"lost-{gap.start_s}"):
                    act(library.corrections.add_point, record.id, start_s, gap.end_s, "unknown")


def why_no_rallies(record: MatchRecord) -> str | None:
    """Returns the cause that the analysis observed, if it found no rally."""
    causes = (one.removeprefix(NO_RALLY) for one in record.warnings if one.startswith(NO_RALLY))
    return next(map(str.strip, causes), None)


def show_no_rallies(record: MatchRecord) -> None:
    """Why the list is empty. A failed job has said so already."""
    noun = get_sport(record.sport).court.noun
    address_of_check = link("calibration", match=record.id)
    if record.job.is_active:
        text = "They appear here as they are found. You can close this tab and come back."
        empty_state("hourglass_empty", "Looking for rallies", text)
    elif record.job.found_no_table and is_owner():
        text = "Show where its four corners are, or any four points of it that are in the picture."
        action = ("Mark the corners", address_of_check)
        empty_state("crop_free", f"Where is the {noun}?", text, action)
    elif record.job.state == "done":
        text = why_no_rallies(record) or "Any play that was found is listed below as left out."
        empty_state("search_off", "No rallies found", text, (f"Check the {noun}", address_of_check))
