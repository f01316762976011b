"""What the pictures say of one person: an observation in each frame, then all of them as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import Camera
from tt3d.domain.rally import End
from tt3d.domain.skeleton import ANKLES, HIPS, KNEES, PLANTED_ANKLE_M
from tt3d.domain.sport import Court
from tt3d.players.blazepose import Landmarks
from tt3d.players.segments import LEGS, SPINE, TO_SEGMENTS, crouching_legs, unit

PLAYING_HIP_HEIGHT_M = 0.82
_HIP_HEIGHT_SD_M = 0.1
# The network gives everybody about an adult's size, and wanders from frame to frame.
_SIZE_SD = 0.15
_HIDDEN_TRUST = 0.02
# Behind the player's own body, the network's guess at a joint is still worth something.
_LEAST_TRUST = 0.3
_LEG_HEIGHTS_M = np.repeat([0.45, PLANTED_ANKLE_M], 2)
# From the hips down to the lower ankle.
_DEEPEST_LUNGE_M = 0.3
# A planted ankle seems to move more slowly than this, and is about level with the other.
_PLANTED_M_S = 0.5
_LIFTED_M = 0.2
# Of the trunk, in players whom the camera sees from the side.
_USUAL_LEAN_RAD = 0.42
# The rest of the difference from the usual lean is taken to be the player's own.
_TILT_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class PoseObservation:
    """One person in one frame. Arrays have a row for each of the 17 joints."""

    t_s: float
    uv_px: Floats
    trust: Floats
    """From 0 for a guess to 1 for a joint in plain view."""
    shape_m: Floats
    """From the middle of the hips, along the world's axes."""
    eye_m: Floats
    rays: Floats
    hips_m: Floats
    """(3,), a first estimate from this frame alone."""
    oddness: float
    """In standard deviations: how far the size is from that of someone standing on the floor."""
    red_on_the_right: float = 0.0
    """From -1, if only the left hand holds red rubber, to 1 if only the right one does."""

    @property
    def is_on_feet(self) -> bool:
        """Whether a foot is well below the hips, or could be where the picture does not show it."""
        is_hidden = self.trust[ANKLES] == _HIDDEN_TRUST
        return bool(np.any(is_hidden | (self.shape_m[ANKLES, 2] < -_DEEPEST_LUNGE_M)))


def make_observation(t_s: float, seen: Landmarks, camera: Camera, court: Court) -> PoseObservation:
    """Turn one frame's landmarks to the world's axes, and estimate where the hips are.

    The rotation comes from the camera, as in the paper, but along the ray to the person.
    """
    rays, eye_m = camera.rays(seen.uv_px), camera.position_m
    away = rays[HIPS].sum(axis=0) / np.linalg.norm(rays[HIPS].sum(axis=0))
    right = np.cross(camera.rotation[1], away)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(away, right), away])

    angles = (rays - away) @ axes[:2].T
    weights = seen.visibility[:, None] + _HIDDEN_TRUST
    by_size_m = np.sqrt(np.sum(weights * seen.shape_m[:, :2] ** 2) / np.sum(weights * angles**2))
    # The distance is a compromise between the apparent size and the hips' usual height.
    too_high_m = eye_m[2] + by_size_m * away[2] + court.height_m - PLAYING_HIP_HEIGHT_M
    size_variance = (_SIZE_SD * by_size_m) ** 2
    variance = _HIP_HEIGHT_SD_M**2 + size_variance * away[2] ** 2
    distance_m = by_size_m - too_high_m * size_variance * away[2] / variance
    hips_m, shape_m = eye_m + distance_m * away, seen.shape_m @ axes

    oddness = float(abs(too_high_m) / np.sqrt(variance))
    trust = _trust(seen, eye_m + distance_m * rays, camera, court)
    return PoseObservation(t_s, seen.uv_px, trust, shape_m, eye_m, rays, hips_m, oddness)


def _trust(seen: Landmarks, joints_m: Floats, camera: Camera, court: Court) -> Floats:
    """The network folds hidden legs up into view, so each is tested where a leg would reach."""
    is_hidden = np.any((seen.uv_px < 0) | (seen.uv_px > [camera.w, camera.h]), axis=1)
    legs_m = joints_m[KNEES + ANKLES]
    legs_m[:, 2] = np.minimum(legs_m[:, 2], _LEG_HEIGHTS_M - court.height_m)
    is_hidden[KNEES + ANKLES] |= _is_behind_table(legs_m, camera.position_m, court)
    trust = np.where(is_hidden, _HIDDEN_TRUST, np.maximum(seen.visibility, _LEAST_TRUST))
    if is_hidden[KNEES].all():
        trust[HIPS] = np.minimum(trust[HIPS], _LEAST_TRUST)
    return trust


def _is_behind_table(points_m: Floats, eye_m: Floats, court: Court) -> Bools:
    """Whether the line of sight to each point (n, 3) meets the table or its upper frame."""
    low = -np.array([court.width_m, court.length_m, court.height_m]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.array([low, low * [-1, -1, 0]])[:, None] - eye_m) / (points_m - eye_m)
    enters, leaves = shares.min(axis=0).max(axis=1), shares.max(axis=0).min(axis=1)
    return (enters > 0) & (enters < leaves) & (enters < 1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """One person through a rally. Arrays have a row for each of n observations."""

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
    """Stack two or more observations, which are in order, and mend the network's steady errors."""
    t_s, eyes_m, rays, trust, hips_m, shapes_m = (
        np.array([getattr(observation, name) for observation in observations])
        for name in ("t_s", "eye_m", "rays", "trust", "hips_m", "shape_m")
    )
    shapes_m = _levelled(shapes_m, np.mean(hips_m - eyes_m, axis=0), end)
    directions = unit(TO_SEGMENTS @ shapes_m)
    # The network folds up legs that it cannot see.
    is_hidden = trust[:, KNEES + ANKLES] == _HIDDEN_TRUST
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
