"""The table that was found, drawn over a frame, and its landmarks to drag where it is wrong."""

from collections.abc import Sequence

import streamlit as st

from tt3d.calibration.overlay import draw_court
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import Frame
from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.exports.links import script
from tt3d.library.records import MatchRecord, ShotRecord
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.elements import act, mount, notice, reporting_errors
from tt3d.web.views.marks import data_url, marking_data, read_marks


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
        advice = f" If this frame shows the {noun}, drag the four handles onto its corners."
        return f"No {noun} was found at {words.clock(t_s)}.{advice if is_owner() else ''}"
    advice = " If they do not, drag the handles into place." if is_owner() else ""
    return (
        f"The {noun} found from {words.clock(shot.start_s)} to {words.clock(shot.end_s)} "
        f"(confidence {shot.confidence:.0%}). The lines should lie on its edges.{advice}"
    )


def _analyse_with(record: MatchRecord, frame: Frame, marked: MarkedCorners) -> None:
    # Here, so that the server loads the calibration only when it is needed.
    from tt3d.calibration.find.calibrators import Calibrator
    from tt3d.calibration.find.marked import fit_marked

    # Marks that no camera explains are refused while they can still be moved.
    fit_marked(frame.bgr, marked, Calibrator.of(get_sport(record.sport)).markings)
    library = current_library()
    library.footage.mark_corners(record.id, marked)
    library.jobs.analyse_again(record.id)
    st.switch_page(script("match"), query_params={"match": record.id})


def show_corners(record: MatchRecord, t_s: float, shot: ShotRecord | None) -> None:
    """The frame with the found lines, and for the owner the handles."""
    sport, camera = get_sport(record.sport), shot.camera if shot else None
    frame = current_library().footage.frame(record.id, t_s)
    picture = draw_court(frame.bgr, camera, sport) if camera else frame.bgr
    message = st.container()
    with message:
        notice(_verdict(sport.court.noun, t_s, shot))
    data = marking_data(camera, sport)
    if sent := mount("corners", "corners", picture=data_url(picture), can_edit=is_owner(), **data):
        with message, reporting_errors():
            _analyse_with(record, frame, read_marks(frame.t_s, sent))


def _forget_corners(match_id: str) -> None:
    current_library().footage.clear_corners(match_id)
    current_library().jobs.analyse_again(match_id)


def offer_to_forget(record: MatchRecord) -> None:
    """The way back from marks that were placed wrongly."""
    if record.options.marked and is_owner():
        times = ", ".join(words.clock(marked.t_s) for marked in record.options.marked)
        if st.button(f"Forget the marks made at {times} and analyse again"):
            act(_forget_corners, record.id)
