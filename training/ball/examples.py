"""Labelled patches on disk."""

from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from tt3d.ball.candidates import Triple
from tt3d.ball.detector import PATCH_PX, cut_patches
from tt3d.domain.arrays import Floats, Image, Ints

TRAINING_FOLDERS = ("broadcast", "club", "halls")
"""`points` is the test, and `practice` and `tennis` are left unseen too."""
UNSEEN_HALL = "corner-"


def training_clips(data: Path, folders: Sequence[str] = TRAINING_FOLDERS) -> list[Path]:
    """The clips that the ball model may see."""
    paths = [path for folder in folders for path in sorted((data / folder).glob("*.mp4"))]
    return [path for path in paths if not path.name.startswith(UNSEEN_HALL)]


class ExampleWriter:
    """Appends patches to `<stem>.patches`, and their labels to `<stem>.npy`.

    A label is (is ball, dx, dy, streak x, streak y), in pixels; NaN where it is not known.
    """

    def __init__(self, stem: Path) -> None:
        stem.parent.mkdir(parents=True, exist_ok=True)
        self._stem = stem
        self._file = stem.with_suffix(".patches").open("wb")
        self._labels: list[Floats] = []

    def add(self, triple: Triple, xy_px: Ints, is_ball: bool, shape: Floats | None = None) -> None:
        """Patches around `xy_px` (n, 2); `shape` (n, 4) is the rest of their labels."""
        labels = np.full((len(xy_px), 5), np.nan, np.float32)
        labels[:, 0] = is_ball
        if shape is not None:
            labels[:, 1:] = shape
        self._file.write(cut_patches(triple, xy_px).tobytes())
        self._labels.append(labels)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._file.close()
        np.save(self._stem.with_suffix(".npy"), np.concatenate(self._labels))


def read_examples(stem: Path) -> tuple[Image, Floats]:
    """Patches (n, 3, side, side, 3), mapped from the disk, and labels (n, 5)."""
    labels = np.load(stem.with_suffix(".npy"))
    shape = (len(labels), 3, PATCH_PX, PATCH_PX, 3)
    return np.memmap(stem.with_suffix(".patches"), np.uint8, "r", shape=shape), labels


def distance_to_streaks(xy_px: Ints, middles_px: Floats, streaks_px: Floats) -> Floats:
    """(n,), from each pixel to the nearest of the streaks (m, 2); infinite if there is none."""
    offsets = xy_px[:, None] - middles_px[None]
    along = (offsets * streaks_px).sum(axis=2) / ((streaks_px**2).sum(axis=1) + 1e-6)
    apart = np.linalg.norm(offsets - np.clip(along, -1, 1)[..., None] * streaks_px, axis=2)
    return np.nan_to_num(apart, nan=np.inf).min(axis=1, initial=np.inf)
