"""The table that was found, drawn over a frame, and its corners to drag where it is wrong."""

import base64
import math
from collections.abc import Sequence

import cv2
import streamlit as st

from tt3d.calibration.overlay import draw_court
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.exports.links import script
from tt3d.library.records import MatchRecord, ShotRecord
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.elements import act, mount, notice, reporting_errors

# Where the handles wait when nothing was found: a table as a broadcast usually shows it.
_USUAL_CORNERS = ((0.3, 0.7), (0.7, 0.7), (0.63, 0.45), (0.37, 0.45))


def choose_moment(
    record: MatchRecord, shots: Sequence[ShotRecord]
) -> tuple[float, ShotRecord | None]:
    """A time in the video, and the shot whose camera holds there, if any."""
    found = [shot for shot in shots if shot.camera]
    longest = max(found or shots, key=lambda shot: shot.end_s - shot.start_s, default=None)
    last_s = max(record.duration_s or 0.0, 0.1)
    asked_s = address.number("t")
    t_s = min(max(longest.t_s if asked_s is None and longest else asked_s or 0.0, 0.0), last_s)
    st.slider(
        "Moment in the video", 0.0, last_s, step=0.1, format="%.1f s", **address.bound("t", t_s)
    )
    shot = next((shot for shot in found if shot.start_s <= t_s <= shot.end_s), None)
    # Of a moving shot, only the camera of one frame is kept.
    return (shot.t_s if shot and shot.is_moving else t_s), shot


def _verdict(noun: str, t_s: float, shot: ShotRecord | None) -> str:
    if shot is None:
        advice = f" If the whole {noun} is in this frame, drag the four handles onto its corners."
        return f"No {noun} was found at {words.clock(t_s)}.{advice if is_owner() else ''}"
    advice = " If they do not, drag the handles onto the corners." if is_owner() else ""
    return (
        f"The {noun} found from {words.clock(shot.start_s)} to {words.clock(shot.end_s)} "
        f"(confidence {shot.confidence:.0%}). The lines should lie on its edges.{advice}"
    )


def _analyse_with(record: MatchRecord, t_s: float, corners: list[list[float]]) -> None:
    marked = tuple((float(u), float(v)) for u, v in corners)
    if not all(math.isfinite(share) for corner in marked for share in corner):
        raise InputError("Drag the four handles onto the corners.")
    library = current_library()
    library.footage.mark_corners(record.id, MarkedCorners(t_s, marked))
    library.jobs.analyse_again(record.id)
    st.switch_page(script("match"), query_params={"match": record.id})


def show_corners(record: MatchRecord, t_s: float, shot: ShotRecord | None) -> None:
    """The frame with the found lines, and for the owner the handles."""
    sport = get_sport(record.sport)
    frame = current_library().footage.frame(record.id, t_s)
    picture, corners = frame.bgr, [list(corner) for corner in _USUAL_CORNERS]
    if shot and shot.camera:
        camera = shot.camera.resized(picture.shape[1], picture.shape[0])
        picture = draw_court(picture, camera, sport)
        corners = (camera.project(sport.court.corners_m) / [camera.w, camera.h]).tolist()
    notice(_verdict(sport.court.noun, t_s, shot))
    jpeg = base64.b64encode(cv2.imencode(".jpg", picture)[1].tobytes()).decode()
    dragged = mount(
        "corners",
        "corners",
        picture=f"data:image/jpeg;base64,{jpeg}",
        corners=corners,
        can_edit=is_owner(),
    )
    if dragged:
        with reporting_errors():
            _analyse_with(record, frame.t_s, dragged)


def _forget_corners(match_id: str) -> None:
    current_library().footage.clear_corners(match_id)
    current_library().jobs.analyse_again(match_id)


def offer_to_forget(record: MatchRecord) -> None:
    """The way back from corners that were marked wrongly."""
    if record.options.marked and is_owner():
        times = ", ".join(words.clock(marked.t_s) for marked in record.options.marked)
        if st.button(f"Forget the corners marked at {times} and analyse again"):
            act(_forget_corners, record.id)
