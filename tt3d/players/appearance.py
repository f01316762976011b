"""The colours of a player's kit, by which the player is known again, and those of the racket."""

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.skeleton import ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS

_ACROSS = np.linspace(0.1, 0.9, 6)
_DOWN_THE_SHIRT = np.linspace(0.15, 0.8, 8)
_DOWN_THE_THIGH = np.linspace(0.0, 0.25, 8)
# Shorts count for less: skin or the table is often sampled in their place.
_WEIGHTS = np.array([[1.0], [0.5]])

# A racket lies in a square of this side, half a forearm beyond the wrist, which is cut into cells.
_RACKET_SQUARE_M, _BEYOND_THE_WRIST, _CELLS, _RIM_CELLS = 0.4, 0.5, 16, 2
# Red rubber has this much less green than red, as skin has not. Dark pixels are mostly noise.
_RUBBER_REDNESS, _DARK_LEVELS = 0.45, 20
# So many red cells are a racket. Red on the rim is a shirt or the floor, and counts against.
_RACKET_CELLS, _RIM_WEIGHT = 12, 1.3


def sample_kit(bgr: Image, uv_px: Floats) -> Floats:
    """Return the median BGR (2, 3) of the shirt and the shorts on a figure with joints (17, 2)."""
    left, right = _between(uv_px[SHOULDERS], uv_px[HIPS], _DOWN_THE_SHIRT).transpose(1, 0, 2)
    patches = _between(left, right, _ACROSS), _between(uv_px[HIPS], uv_px[KNEES], _DOWN_THE_THIGH)
    limit = np.array(bgr.shape[1::-1]) - 1
    pixels = [np.clip(patch.reshape(-1, 2), 0, limit).astype(int) for patch in patches]
    return np.array([np.median(bgr[uv[:, 1], uv[:, 0]], axis=0) for uv in pixels])


def red_rubber(bgr: Image, uv_px: Floats, px_per_m: float) -> Floats:
    """Tell from 0 to 1 (2,) how plainly the left and the right hand hold something red.

    One side of nearly every racket is red, and it faces the camera about half of the time.
    """
    centres_px = uv_px[WRISTS] + _BEYOND_THE_WRIST * (uv_px[WRISTS] - uv_px[ELBOWS])
    side_px = int(np.clip(_RACKET_SQUARE_M * px_per_m, 1, len(bgr)))
    squares = [cv2.getRectSubPix(bgr, (side_px, side_px), at) for at in centres_px.tolist()]
    cells = [cv2.resize(one, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA) for one in squares]
    _, green, red = np.moveaxis(np.array(cells, float), -1, 0)
    is_red = red - green > _RUBBER_REDNESS * (red + _DARK_LEVELS)
    inside = is_red[:, _RIM_CELLS:-_RIM_CELLS, _RIM_CELLS:-_RIM_CELLS].sum(axis=(1, 2))
    on_the_rim = is_red.sum(axis=(1, 2)) - inside
    return np.clip((inside - _RIM_WEIGHT * on_the_rim) / _RACKET_CELLS, 0.0, 1.0)


def describe_kit(kit_bgr: Floats) -> tuple[float, ...]:
    """Return shirt and shorts (2, 3) as six CIELAB numbers, in which distance is perceptual."""
    lab = cv2.cvtColor((kit_bgr[None] / 255).astype(np.float32), cv2.COLOR_BGR2Lab)
    return tuple(round(float(value), 1) for value in (lab * _WEIGHTS).ravel())


def _between(start: Floats, end: Floats, shares: Floats) -> Floats:
    return start + shares[:, None, None] * (end - start)
