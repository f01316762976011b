"""Finds where a video cuts from one camera to another."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import cv2
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.frame import Frame

# Coarse enough that a player, or a pan's step from frame to frame, changes little of it.
SKETCH_SIZE = (32, 18)
# Change is one minus the correlation of two sketches, which a flash or a new exposure leaves alone.
LEAST_CHANGE = 0.25
# A whip pan changes every frame; a cut stands out from the frames before it by this factor.
LEAST_JUMP = 3.0
# The spread, in grey levels, under which a picture is blank and its noise means nothing.
_BLANK_LEVELS = 2.0


def split_at_cuts(frames: Iterable[Frame]) -> Iterator[Iterator[Frame]]:
    """The frames of each shot in turn. Nothing is held, so finish one shot before the next."""
    for _, numbered in groupby(_numbered(frames), key=lambda pair: pair[0]):
        yield (frame for _, frame in numbered)


def _numbered(frames: Iterable[Frame]) -> Iterator[tuple[int, Frame]]:
    shot, usual, before = 0, 0.0, None
    for frame in frames:
        sketch = _sketch(frame)
        change = 0.0 if before is None else float(np.mean((sketch - before) ** 2)) / 2
        if change > max(LEAST_CHANGE, LEAST_JUMP * usual):
            shot += 1
        usual, before = (usual + change) / 2, sketch
        yield shot, frame


def _sketch(frame: Frame) -> Floats:
    """The picture's layout, with zero mean and unit spread, less its broad shading."""
    w, h = SKETCH_SIZE
    sparse = frame.sampled_gray((4 * w, 4 * h))
    small = np.sqrt(cv2.resize(sparse, SKETCH_SIZE, interpolation=cv2.INTER_AREA), dtype=np.float32)
    # Most views of an arena are bright in the middle and dark at the top.
    detail = small - cv2.blur(small, (9, 9)).astype(np.float32)
    return detail / max(float(detail.std()), _BLANK_LEVELS / (2 * float(small.mean()) + 1))
