"""The labelled pictures, split so that no test match is trained on."""

import csv
import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from tt3d.calibration.find.marked import fit_marked
from tt3d.calibration.find.table import table_markings
from tt3d.calibration.fit.markings import net_shape
from tt3d.calibration.fit.pose import views_from_points
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.errors import InputError
from tt3d.domain.sport import TABLE_TENNIS

CLEAR_MERIT = 0.7
# The tables of hall-photos/, model-labelled, and where the clips of halls/ show further ones.
HALL_LABELS = Path(__file__).with_name("halls.json")
HELD_OUT_CLIPS = "corner-"
FRAMES_A_CLIP = 5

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
    nets_px: list[Floats] = field(default_factory=list)
    """The outlines of their nets, where those are known."""
    unlabelled_px: list[list[int]] = field(default_factory=list)
    """Boxes (left, top, right, bottom) that hold further tables."""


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


def calibrated(still: Picture, least_merit: float = CLEAR_MERIT) -> Picture:
    """With loosely drawn corners moved onto the lines and the net added, if the lines are clear."""
    corners = still.outlines_px[0] / still.bgr.shape[1::-1]
    court = TABLE_TENNIS.court
    try:
        fit = fit_marked(still.bgr, MarkedCorners(0, tuple(corners)), table_markings(court))
    except InputError:
        return still
    if fit.merit < least_merit:
        return still
    outline_px = fit.view.project(court.corners_m)
    return replace(still, outlines_px=[outline_px], nets_px=[net_shape(fit.view.camera, court)])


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


def hall_photos(data: Path, held_out: bool) -> list[Picture]:
    """The photos of halls, with tables and without. Every third hall of each kind is held out."""
    with (data / "hall-photos" / "sources.csv").open() as file:
        halls = {row["file"]: row["hall"] for row in csv.DictReader(file)}
    kinds = [sorted({hall for hall in halls.values() if hall[0] == kind}) for kind in "tn"]
    aside = {hall for kind in kinds for hall in kind[1::3]}
    labels = json.loads(HALL_LABELS.read_text())
    pictures = []
    for name in (name for name, hall in halls.items() if (hall in aside) == held_out):
        label = labels[name] if name.startswith("tables/") else {"tables": [], "unlabelled": []}
        outlines_px = [np.array(one) for one in label["tables"]]
        bgr = _read(data / "hall-photos" / name)
        pictures.append(Picture(name, bgr, outlines_px, [], label["unlabelled"]))
    return pictures


def _with_nets(photo: Picture) -> Picture:
    """For outlines that are in the order of the court's corners."""
    court, (h, w) = TABLE_TENNIS.court, photo.bgr.shape[:2]
    views = [views_from_points(court.corners_m, one, court, w, h, 2.0) for one in photo.outlines_px]
    if not all(views):
        return photo
    return replace(photo, nets_px=[net_shape(one[0].camera, court) for one in views])


def hall_frames(data: Path) -> list[Picture]:
    """Frames of the clips of halls that are not held out, calibrated on each clip's median."""
    labels = json.loads((data / "halls" / "labels.json").read_text())
    others = json.loads(HALL_LABELS.read_text())
    pictures = []
    for name in (name for name in labels if not name.startswith(HELD_OUT_CLIPS)):
        capture = cv2.VideoCapture(str(data / "halls" / name))
        step = int(capture.get(cv2.CAP_PROP_FRAME_COUNT)) // FRAMES_A_CLIP
        frames = []
        for index in range(step * FRAMES_A_CLIP):
            capture.grab()
            if index % step == 0:
                frames.append(capture.retrieve()[1])
        boxes = others.get(name.rsplit("-", 1)[0], {"unlabelled": []})["unlabelled"]
        median = np.median(frames, axis=0).astype(np.uint8)
        empty = Picture(name, median, [np.array(labels[name]["corners_px"])], [], boxes)
        empty = calibrated(empty, least_merit=-np.inf)
        # The other hall has few clips, and counts as much.
        copies = 1 if name.startswith("end-on") else 3
        pictures += [replace(empty, bgr=bgr) for bgr in [*frames, median]] * copies
    return pictures


def training_sets(data: Path) -> dict[str, list[Picture]]:
    """All that the network may see, by the names that the samples are drawn under."""
    halls = hall_photos(data, held_out=False)
    return {
        "stills": [calibrated(still) for still in stills(data) if not is_held_out(still)],
        "photos": photos(data),
        "halls": [_with_nets(one) for one in halls if one.name.startswith("tables/")],
        "empty halls": [one for one in halls if not one.name.startswith("tables/")],
        "clips": hall_frames(data),
    }
