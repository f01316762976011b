"""The table that was found, drawn over a frame, and its landmarks to drag where it is wrong."""

import math
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
import streamlit as st

from tt3d.calibration.fit.view import View
from tt3d.calibration.overlay import draw_court
from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.camera import Camera, MarkedCorners, PictureCorrection
from tt3d.domain.errors import InputError
from tt3d.domain.frame import Frame
from tt3d.domain.sport import CORNERS, FEWEST_MARKS, Sport, get_sport, landmarks_m
from tt3d.exports import words
from tt3d.exports.addresses import script
from tt3d.exports.markup import data_url
from tt3d.library.records import MatchRecord, ShotRecord
from tt3d.web.server.visitor import current_library, is_owner
from tt3d.web.views import address
from tt3d.web.views.elements import act, mount, notice, reporting_errors, show

_DIAGRAM_SIZE = (480, 390)
_DIAGRAM_BGR = (35, 26, 21)
# From behind the near end and high up: azimuth, elevation, and the court's length in pictures.
_DIAGRAM_VIEW = (-math.pi / 2, 0.55, 1.15)
# Where the handles wait when nothing was found: the diagram's places, drawn towards the middle.
_WAITING_SCALE = 0.55
# More handles would cover each other.
_MOST_OFFERED = 5
_TABLES_A_ROW = 2


def picture_url(bgr: Image) -> str:
    """Returns an address that holds the picture as a JPEG."""
    return data_url("image/jpeg", cv2.imencode(".jpg", bgr)[1].tobytes())


def marking_data(camera: Camera | None, sport: Sport) -> dict[str, Any]:
    """The diagram and the landmarks. The corners are on, or if one is out of the picture, a few
    landmarks that are in it."""
    points = landmarks_m(sport.court)
    points_m, drawn = np.array(list(points.values())), _diagram_camera(sport)
    in_diagram = _shares(drawn, points_m)
    places = 0.5 + _WAITING_SCALE * (in_diagram - 0.5)
    is_on = is_corner = np.isin(list(points), CORNERS)
    if camera:
        found = _shares(camera, points_m)
        is_inside = np.all(np.abs(found - 0.5) <= 0.5, axis=1)
        if not is_inside[is_corner].all() and is_inside.sum() >= FEWEST_MARKS:
            is_on = _far_apart(found * [camera.w, camera.h], is_inside)
        places = np.where((is_inside | is_on)[:, None], found, places)
    blank = np.full((drawn.h, drawn.w, 3), _DIAGRAM_BGR, np.uint8)
    landmarks = [
        {
            "name": name,
            "label": name.replace("-", " ").capitalize(),
            "is_corner": bool(is_corner[row]),
            "is_on": bool(is_on[row]),
            "place": places[row].tolist(),
            "in_diagram": in_diagram[row].tolist(),
        }
        for row, name in enumerate(points)
    ]
    diagram = picture_url(draw_court(blank, drawn, sport))
    return {"diagram": diagram, "landmarks": landmarks, "fewest": FEWEST_MARKS}


def read_marks(t_s: float, sent: Any) -> MarkedCorners:
    """From rows of a name and two shares. Four corners alone count in any order."""
    try:
        names = tuple(str(name) for name, _, _ in sent)
        places = tuple((float(u), float(v)) for _, u, v in sent)
    except (TypeError, ValueError) as error:
        raise InputError("Drag each handle onto its point.") from error
    return MarkedCorners(t_s, places, () if names == CORNERS else names)


def _far_apart(uv_px: Floats, is_inside: Bools) -> Bools:
    """(n,): the first point that is inside, then each time the one farthest from those chosen."""
    apart_px = np.linalg.norm(uv_px[:, None] - uv_px, axis=-1)
    chosen = [int(is_inside.argmax())]
    while len(chosen) < min(_MOST_OFFERED, is_inside.sum()):
        chosen.append(int(np.argmax(apart_px[chosen].min(axis=0) * is_inside)))
    return np.isin(range(len(uv_px)), chosen)


def _diagram_camera(sport: Sport) -> Camera:
    azimuth, elevation, length = _DIAGRAM_VIEW
    length_m = sport.court.length_m
    stand = [azimuth, elevation, math.log(2 * length_m)]
    return View(
        np.array([*stand, 0, 0, -0.05, math.log(length / length_m), 0]), *_DIAGRAM_SIZE
    ).camera


def _shares(camera: Camera, points_m: Floats) -> Floats:
    return camera.project(points_m) / [camera.w, camera.h]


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
    if sent := mount(
        "corners", "corners", picture=picture_url(picture), can_edit=is_owner(), **data
    ):
        with message, reporting_errors():
            _analyse_with(record, frame, read_marks(frame.t_s, sent))


@st.cache_data(max_entries=16, show_spinner="Looking for other tables")
def _tables(match_id: str, t_s: float, correction: PictureCorrection) -> list[Camera]:
    """Kept for as long as the picture has that `correction`, since the search takes seconds."""
    from tt3d.pipeline.survey import tables_in

    library = current_library()
    return tables_in(library.footage.video(match_id), t_s, library.matches.get(match_id).options)


def _is_same_table(one: Camera, other: Camera, sport: Sport) -> bool:
    middle_m = other.on_plane(one.resized(other.w, other.h).project(np.zeros(3)))
    return bool(np.linalg.norm(middle_m) < sport.court.width_m / 2)


def _use_table(record: MatchRecord, t_s: float, camera: Camera, shot: ShotRecord | None) -> None:
    """Marks its corners, in place of the marks that chose the present table."""
    library, sport = current_library(), get_sport(record.sport)
    present = [
        one
        for one in library.footage.shots(record.id)
        if shot and shot.camera and one.camera and _is_same_table(one.camera, shot.camera, sport)
    ]
    places = _shares(camera, np.array([landmarks_m(sport.court)[name] for name in CORNERS]))
    library.footage.clear_corners(record.id)
    for marked in record.options.marked:
        if not any(one.start_s <= marked.t_s <= one.end_s for one in present):
            library.footage.mark_corners(record.id, marked)
    frame = library.footage.frame(record.id, t_s)
    _analyse_with(
        record, frame, MarkedCorners(frame.t_s, tuple(map(tuple, places.tolist())), CORNERS)
    )


def offer_other_tables(record: MatchRecord, t_s: float, shot: ShotRecord | None) -> None:
    """Each other table in the picture with its lines, and a button that analyses that one."""
    sport = get_sport(record.sport)
    if not is_owner() or sport.court.noun != "table":
        return
    present = shot.camera if shot else None
    cameras = _tables(record.id, t_s, record.correction)
    others = [one for one in cameras if not (present and _is_same_table(one, present, sport))]
    if not others:
        return
    title = "Is the match on another table?" if present else "Is the match on this table?"
    show("section", title=title, text="The lines should lie on its edges.")
    bgr = current_library().footage.frame(record.id, t_s).bgr
    columns = st.columns(_TABLES_A_ROW)
    for number, camera in enumerate(others):
        with columns[number % _TABLES_A_ROW]:
            st.image(picture_url(draw_court(bgr, camera, sport)))
            if st.button("Analyse this table", key=f"table-{number}", width="stretch"):
                with reporting_errors():
                    _use_table(record, t_s, camera, shot)


def _forget_corners(match_id: str) -> None:
    current_library().footage.clear_corners(match_id)
    current_library().jobs.analyse_again(match_id)


def offer_to_forget(record: MatchRecord) -> None:
    """The way back from marks that were placed wrongly."""
    if record.options.marked and is_owner():
        times = ", ".join(words.clock(marked.t_s) for marked in record.options.marked)
        if st.button(f"Forget the marks made at {times} and analyse again"):
            act(_forget_corners, record.id)
