"""What the networks say of one person in one frame, turned to the world's axes."""

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import ANKLES, HIPS, KNEES, PLANTED_ANKLE_M
from tt3d.domain.sport import Court
from tt3d.players.blazepose import Landmarks

PLAYING_HIP_HEIGHT_M = 0.82
_HIP_HEIGHT_SD_M = 0.1
# The network gives everybody about an adult's size, and wanders from frame to frame.
_SIZE_SD = 0.15
HIDDEN_TRUST = 0.02
# Behind the player's own body, the network's guess at a joint is still worth something.
_LEAST_TRUST = 0.3
_LEG_HEIGHTS_M = np.repeat([0.45, PLANTED_ANKLE_M], 2)


@dataclass(frozen=True, eq=False)
class PoseObservation:
    """Arrays have a row for each of the 17 joints."""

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


def make_observation(t_s: float, seen: Landmarks, camera: Camera, court: Court) -> PoseObservation:
    """The rotation comes from the camera, as in the paper, but along the ray to the person."""
    rays, eye_m = camera.rays(seen.uv_px), camera.position_m
    away = rays[HIPS].sum(axis=0) / np.linalg.norm(rays[HIPS].sum(axis=0))
    right = np.cross(camera.rotation[1], away)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(away, right), away])

    angles = (rays - away) @ axes[:2].T
    weights = seen.visibility[:, None] + HIDDEN_TRUST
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
    trust = np.where(is_hidden, HIDDEN_TRUST, np.maximum(seen.visibility, _LEAST_TRUST))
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
