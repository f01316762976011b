"""The colours of a player's kit, by which the player is known again."""

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.skeleton import HIPS, KNEES, SHOULDERS

_ACROSS = np.linspace(0.1, 0.9, 6)
_DOWN_THE_SHIRT = np.linspace(0.15, 0.8, 8)
_DOWN_THE_THIGH = np.linspace(0.0, 0.25, 8)
# Shorts count for less: skin or the table is often sampled in their place.
_WEIGHTS = np.array([[1.0], [0.5]])


def sample_kit(bgr: Image, uv_px: Floats) -> Floats:
    """Return the median BGR (2, 3) of the shirt and the shorts on a figure with joints (17, 2)."""
    left, right = _between(uv_px[SHOULDERS], uv_px[HIPS], _DOWN_THE_SHIRT).transpose(1, 0, 2)
    patches = _between(left, right, _ACROSS), _between(uv_px[HIPS], uv_px[KNEES], _DOWN_THE_THIGH)
    limit = np.array(bgr.shape[1::-1]) - 1
    pixels = [np.clip(patch.reshape(-1, 2), 0, limit).astype(int) for patch in patches]
    return np.array([np.median(bgr[uv[:, 1], uv[:, 0]], axis=0) for uv in pixels])


def describe_kit(kit_bgr: Floats) -> tuple[float, ...]:
    """Return shirt and shorts (2, 3) as six CIELAB numbers, in which distance is perceptual."""
    lab = cv2.cvtColor((kit_bgr[None] / 255).astype(np.float32), cv2.COLOR_BGR2Lab)
    return tuple(round(float(value), 1) for value in (lab * _WEIGHTS).ravel())


def _between(start: Floats, end: Floats, shares: Floats) -> Floats:
    return start + shares[:, None, None] * (end - start)
