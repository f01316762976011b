"""The median of frames from a still camera: the court without its players."""

from collections.abc import Sequence

import cv2
import numpy as np

from tt3d.domain.arrays import Image
from tt3d.domain.frame import Frame

MOST_FRAMES = 5


def spread(frames: Sequence[Frame], count: int) -> list[Frame]:
    """Up to `count` frames, evenly apart and ending with the last."""
    places = np.linspace(len(frames) - 1, 0, min(count, len(frames)))
    return [frames[round(place)] for place in places[::-1]]


class Pool:
    """A few frames, evenly spread over however many are offered."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._offered = 0
        self._stride = 1

    def offer(self, frame: Frame) -> None:
        if self._offered % self._stride == 0:
            self.frames.append(frame.lean())
        self._offered += 1
        if len(self.frames) > 2 * MOST_FRAMES:
            self.frames, self._stride = self.frames[::2], 2 * self._stride


def median(frames: Sequence[Frame]) -> Image:
    """(h, w, 3), from an odd number of the frames."""
    count = min(len(frames), MOST_FRAMES)
    layers = [frame.lean().bgr for frame in spread(frames, count - 1 + count % 2)]
    # Each round carries the brightest to the end and drops it: far quicker than sorting each pixel.
    for _ in range(len(layers) // 2 + 1):
        brightest, rest = layers[0], []
        for layer in layers[1:]:
            rest.append(cv2.min(brightest, layer))
            brightest = cv2.max(brightest, layer)
        layers = rest
    return brightest
