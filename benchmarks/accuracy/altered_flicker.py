"""Hall lights that flicker: the whole picture by gain or by level, or in a shutter's bands."""

import cv2
import numpy as np

from benchmarks.accuracy.alterations import Alteration
from tt3d.domain.arrays import Image


def _pulsing(gain: float, levels: float, hertz: float) -> Alteration:
    def redraw(bgr: Image, t_s: float) -> Image:
        wave = np.sin(2 * np.pi * hertz * t_s)
        return cv2.addWeighted(bgr, 1 + gain * wave, bgr, 0, levels * wave)

    return Alteration(redraw=redraw)


def _banded(bgr: Image, t_s: float) -> Image:
    turns = 10 * t_s + np.linspace(0, 2, len(bgr), dtype=np.float32)
    return cv2.convertScaleAbs(bgr * (1 + 0.08 * np.sin(2 * np.pi * turns))[:, None, None])


ALTERATIONS = {
    "flicker": _pulsing(0.0, 0.08 * 255, 10),
    "flicker-gain": _pulsing(0.15, 0.0, 4),
    "flicker-bands": Alteration(redraw=_banded),
}
