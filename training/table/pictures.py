"""The labelled pictures, split so that no test match is trained on."""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from tt3d.calibration.find.marked import fit_marked
from tt3d.calibration.find.table import table_markings
from tt3d.calibration.fit.markings import net_shape
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.sport import TABLE_TENNIS

CLEAR_MERIT = 0.7

# Stills whose arena looks like that of a test match. Some may show the match itself.
LIKE_A_TEST_VENUE = frozenset(
    f"latte-{number:03}.jpg"
    for number in (5, 10, 20, 22, 27, 29, 43, 45, 56, 57, 70, 87, 98, 113, 119, 131)
)
# Photographs whose outlines are not those of table tops.
MISLABELLED = frozenset(f"{number:03}.jpg" for number in (11, 156, 158, 160, 161, 162, 176))


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture and the outline (n, 2) of each table top in it, hidden parts included."""

    name: str
    bgr: Image
    outlines_px: list[Floats]
    net_px: Floats | None = None
    """The outline of the net, where it is known."""


def _read(path: Path) -> Image:
    bgr = cv2.imread(str(path))
    if bgr is None:
        raise FileNotFoundError(path)
    return bgr


def stills(data: Path) -> list[Picture]:
    """The broadcast stills, with their corners put in order round the table."""
    labels = json.loads((data / "tables" / "corners.json").read_text())
    pictures = []
    for name, corners in sorted(labels.items()):
        outline = cv2.convexHull(np.array(corners, np.float32)).reshape(-1, 2).astype(float)
        pictures.append(Picture(name, _read(data / "tables" / name), [outline]))
    return pictures


def calibrated(still: Picture) -> Picture:
    """With loosely drawn corners moved onto the lines and the net added, if the lines are clear."""
    corners = still.outlines_px[0] / still.bgr.shape[1::-1]
    court = TABLE_TENNIS.court
    try:
        fit = fit_marked(still.bgr, MarkedCorners(0, tuple(corners)), table_markings(court))
    except InputError:
        return still
    if fit.merit < CLEAR_MERIT:
        return still
    outline_px = fit.view.project(court.corners_m)
    return Picture(still.name, still.bgr, [outline_px], net_shape(fit.view.camera, court))


def photos(data: Path) -> list[Picture]:
    """The photographs, many of them close-ups with a part of a table."""
    labels = json.loads((data / "table-photos" / "polygons.json").read_text())
    return [
        Picture(name, _read(data / "table-photos" / name), [np.array(one) for one in outlines])
        for name, outlines in sorted(labels.items())
        if name not in MISLABELLED
    ]


def is_held_out(still: Picture) -> bool:
    """Whether the still is kept from training."""
    return still.name.startswith("lyon-") or still.name in LIKE_A_TEST_VENUE
