"""A body as 16 segments of fixed length that hang from the middle of the hips."""

from collections.abc import Sequence

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS, Joint


def _limbs(
    starts: list[Joint], ends: list[Joint], length_m: float
) -> list[tuple[list[Joint], list[Joint], float]]:
    return [([start], [end], length_m) for start, end in zip(starts, ends, strict=True)]


def _middle_of(joints: Sequence[Joint]) -> Floats:
    return np.eye(len(Joint))[list(joints)].mean(axis=0)


# From the middle of some joints to the middle of others, and the length in an adult of 1.72 m.
_SEGMENTS = [
    *_limbs(HIPS, KNEES, 0.41),
    *_limbs(KNEES, ANKLES, 0.40),
    *_limbs(SHOULDERS, ELBOWS, 0.28),
    *_limbs(ELBOWS, WRISTS, 0.25),
    (HIPS[:1], HIPS[1:], 0.21),
    (SHOULDERS[:1], SHOULDERS[1:], 0.34),
    (HIPS, SHOULDERS, 0.50),
    (SHOULDERS, EARS, 0.18),
    (EARS[:1], EARS[1:], 0.15),
    (EARS, [Joint.NOSE], 0.11),
    (EARS, [Joint.LEFT_EYE], 0.10),
    (EARS, [Joint.RIGHT_EYE], 0.10),
]
LEGS, _PELVIS, SPINE = slice(0, 4), 8, 10

LENGTHS_M = np.array([length_m for _, _, length_m in _SEGMENTS])
TO_SEGMENTS = np.array([_middle_of(end) - _middle_of(start) for start, end, _ in _SEGMENTS])
"""(16, 17): times joints (..., 17, 3), it gives the segments (..., 16, 3)."""
TO_ROOT = _middle_of(HIPS)
_FROM_SEGMENTS = np.linalg.inv(np.vstack([TO_ROOT, TO_SEGMENTS]))[:, 1:]

# A player's crouch, as how far each of thigh and shank goes outwards, forwards and down.
_STANCE = np.array([[0.3, 0.45, 0.84], [0.15, -0.35, 0.92]])


def unit(vectors: Floats) -> Floats:
    """Return vectors (..., 3) scaled to a length of 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def build_body(segments: Floats, scale: float = 1.0) -> Floats:
    """Return joints (..., 17, 3) about the hips, from the segments' directions (..., 16, 3)."""
    return _FROM_SEGMENTS @ (unit(segments) * scale * LENGTHS_M[:, None])


def crouching_legs(segments: Floats) -> Floats:
    """Return thighs and shanks (n, 4, 3) for bodies (n, 16, 3) whose own cannot be seen."""
    right = unit(segments[:, _PELVIS] * [1.0, 1.0, 0.0])
    down = np.broadcast_to([0.0, 0.0, -1.0], right.shape)
    axes = np.stack([right, np.cross(right, down), down], axis=1)
    return np.array([part * [side, 1, 1] for part in _STANCE for side in (-1, 1)]) @ axes
