"""On a match's page: the table as soon as it is found, and why there are no rallies."""

import cv2
import numpy as np
import streamlit as st

from tt3d.calibration.overlay import draw_court
from tt3d.domain.camera import Camera
from tt3d.domain.errors import SourceError, VideoError
from tt3d.domain.sport import get_sport
from tt3d.exports.addresses import link
from tt3d.library.records import MatchRecord, NotFoundError, ShotRecord
from tt3d.pipeline.diagnosis.explanation import NO_RALLY
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views.calibration import data_url
from tt3d.web.views.elements import empty_state, show

_REFRESH_S = 2.5
_PICTURE_WIDTH_PX = 480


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
    return data_url(draw_court(small, camera.cropped(0, top, w, side), sport))


def remarks_of(record: MatchRecord) -> list[str]:
    """The warnings, but for the one that `show_no_rallies` gives."""
    return [warning for warning in record.warnings if not warning.startswith(NO_RALLY)]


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
        causes = (one.removeprefix(NO_RALLY) for one in record.warnings if one.startswith(NO_RALLY))
        text = next(causes, f"The ball and the {noun} have to be in the picture.").strip()
        empty_state("search_off", "No rallies found", text, (f"Check the {noun}", address_of_check))
