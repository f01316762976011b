"""The labelled pictures, split so that no test match is trained on."""

import json
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image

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
