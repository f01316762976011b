"""What the marking component is given, and what it sends back."""

import base64
import math
from typing import Any

import cv2
import numpy as np

from tt3d.calibration.fit.view import View
from tt3d.calibration.overlay import draw_court
from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.camera import Camera, MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.landmarks import CORNERS, FEWEST_MARKS, landmarks_m
from tt3d.domain.sport import Sport

_DIAGRAM_SIZE = (480, 390)
_DIAGRAM_BGR = (35, 26, 21)
# From behind the near end and high up: azimuth, elevation, and the court's length in pictures.
_DIAGRAM_VIEW = (-math.pi / 2, 0.55, 1.15)
# Where the handles wait when nothing was found: the diagram's places, drawn towards the middle.
_WAITING_SCALE = 0.55
# More handles would cover each other.
_MOST_OFFERED = 5


def data_url(bgr: Image) -> str:
    return "data:image/jpeg;base64," + base64.b64encode(cv2.imencode(".jpg", bgr)[1].data).decode()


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
    diagram = data_url(draw_court(blank, drawn, sport))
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
