"""One player's observations as arrays over time, ready to be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import End
from tt3d.domain.skeleton import ANKLES, KNEES
from tt3d.players.body import LEGS, SPINE, TO_SEGMENTS, crouching_legs, unit
from tt3d.players.looking import HIDDEN_TRUST, PoseObservation

# A planted ankle seems to move more slowly than this, and is about level with the other.
_PLANTED_M_S = 0.5
_LIFTED_M = 0.2
# Of the trunk, in players whom the camera sees from the side.
_USUAL_LEAN_RAD = 0.42
# The rest of the difference from the usual lean is taken to be the player's own.
_TILT_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays have a row for each of n observations."""

    t_s: Floats
    eyes_m: Floats
    """(n, 3), the camera."""
    rays: Floats
    """(n, 17, 3)"""
    trust: Floats
    """(n, 17)"""
    hips_m: Floats
    """(n, 3), each from its own frame alone."""
    directions: Floats
    """(n, 16, 3), of the body's segments."""
    is_planted: Bools
    """(n, 2), for each ankle."""


def gather_evidence(observations: Sequence[PoseObservation], end: End) -> Evidence:
    """From two or more observations, in order."""
    t_s, eyes_m, rays, trust, hips_m, shapes_m = (
        np.array([getattr(observation, name) for observation in observations])
        for name in ("t_s", "eye_m", "rays", "trust", "hips_m", "shape_m")
    )
    shapes_m = _levelled(shapes_m, np.mean(hips_m - eyes_m, axis=0), end)
    directions = unit(TO_SEGMENTS @ shapes_m)
    # The network folds up legs that it cannot see.
    is_hidden = trust[:, KNEES + ANKLES] == HIDDEN_TRUST
    directions[:, LEGS][is_hidden] = unit(crouching_legs(directions))[is_hidden]

    distance_m = float(np.median(np.linalg.norm(hips_m - eyes_m, axis=1)))
    is_planted = _is_still(t_s, distance_m * np.arcsin(rays[:, ANKLES, 2]))
    heights_m = shapes_m[:, ANKLES, 2]
    is_planted &= (heights_m < heights_m.min(axis=1, keepdims=True) + _LIFTED_M) & ~is_hidden[:, 2:]
    return Evidence(t_s, eyes_m, rays, trust, hips_m, directions, is_planted)


def _levelled(shapes_m: Floats, away: Floats, end: End) -> Floats:
    """Takes out the network's steady tilt along the line of sight, which no picture contradicts.

    It knows nothing of the camera's height, but over a rally a player leans towards the net.
    """
    away = unit(away * [1.0, 1.0, 0.0])
    spines = unit(TO_SEGMENTS[SPINE] @ shapes_m)
    lean_rad = np.median(np.arctan2(spines @ away, spines[:, 2]))
    tilt_rad = _TILT_SHARE * (_USUAL_LEAN_RAD * -end * away[1] - lean_rad)
    return shapes_m @ Rotation.from_rotvec(tilt_rad * np.cross([0, 0, 1], away)).as_matrix().T


def _is_still(t_s: Floats, heights_m: Floats) -> Bools:
    """The paper's test of contact, asked on both sides so that the top of a jump fails it."""
    speeds_m_s = np.abs(np.diff(heights_m, axis=0)) / np.diff(t_s)[:, None]
    speeds_m_s = np.pad(speeds_m_s, ((1, 1), (0, 0)), mode="edge")
    return np.maximum(speeds_m_s[:-1], speeds_m_s[1:]) < _PLANTED_M_S
