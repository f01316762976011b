"""What the networks say of one person in one frame, turned to the world's axes."""

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import HIPS, PLANTED_ANKLE_M
from tt3d.domain.sport import Court
from tt3d.players.blazepose import Landmarks

PLAYING_HIP_HEIGHT_M = 0.82
HIP_HEIGHT_SD_M = 0.1
# The network gives everybody about an adult's size, and wanders from frame to frame.
_SIZE_SD = 0.15
_HIDDEN_TRUST = 0.02


@dataclass(frozen=True, eq=False)
class Sighting:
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


def make_sighting(t_s: float, seen: Landmarks, camera: Camera, court: Court) -> Sighting:
    """The rotation comes from the camera, as in the paper, but along the ray to the person."""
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
    variance = HIP_HEIGHT_SD_M**2 + size_variance * away[2] ** 2
    distance_m = by_size_m - too_high_m * size_variance * away[2] / variance
    hips_m, shape_m = eye_m + distance_m * away, seen.shape_m @ axes

    is_outside = ((seen.uv_px < 0) | (seen.uv_px > [camera.w, camera.h])).any(axis=1)
    is_hidden = is_outside | _is_behind_table(eye_m, rays, distance_m, court)
    trust = np.where(is_hidden, _HIDDEN_TRUST, np.maximum(seen.visibility, _HIDDEN_TRUST))
    oddness = float(abs(too_high_m) / np.sqrt(variance))
    return Sighting(t_s, seen.uv_px, trust, shape_m, eye_m, rays, hips_m, oddness)


def _is_behind_table(eye_m: Floats, rays: Floats, distance_m: float, court: Court) -> Bools:
    """Whether a ray meets the table, or the undercarriage below it, well before the person."""
    if not court.height_m:
        return np.zeros(len(rays), bool)
    low = np.array([-court.width_m / 2, -court.length_m / 2, -court.height_m / 2])
    with np.errstate(divide="ignore", invalid="ignore"):
        reaches = (np.array([low, low * [-1, -1, 0]])[:, None] - eye_m) / rays
    enters, leaves = reaches.min(axis=0).max(axis=1), reaches.max(axis=0).min(axis=1)
    height_m = eye_m[2] + distance_m * rays[:, 2]
    return (enters < leaves) & (leaves < distance_m) & (height_m < PLANTED_ANKLE_M)
