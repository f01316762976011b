"""The things that move, each drawn as a layer."""

import cv2
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS, Joint
from tt3d.simulation.figures import RACKET_M, Athlete
from tt3d.simulation.hall import Colour
from tt3d.simulation.layers import SUBPIXEL_BITS, Layer, fixed_point

_SKIN = (125, 160, 215)
_HAIR = (28, 30, 38)
_SHOE = (215, 210, 205)
_RUBBER = (40, 36, 170)
_BALL = (246, 250, 250)
_MARGIN_M = 0.35
_AROUND = np.exp(1j * np.linspace(0, 2 * np.pi, 16, endpoint=False)).view(float).reshape(-1, 2)

# A rounded solid: the hull of some balls, given as centres (n, 3) and radii (n,).
_Solid = tuple[Floats, list[float], Colour]


def draw_ball(path_m: Floats, radius_m: float, camera: Camera) -> Layer:
    """The streak of a ball that passes through `path_m` (n, 3) while the shutter is open."""
    depth_m = float(camera.to_camera(path_m)[:, 2].mean())
    uv_px, radius_px = camera.project(path_m), radius_m * camera.f / depth_m
    low = np.floor(uv_px.min(axis=0) - radius_px - 1).astype(int)
    high = np.ceil(uv_px.max(axis=0) + radius_px + 2).astype(int)
    v, u = np.mgrid[low[1] : high[1], low[0] : high[0]]
    distance = np.hypot(u[..., None] - uv_px[:, 0], v[..., None] - uv_px[:, 1])
    cover = np.clip(radius_px + 0.5 - distance, 0, 1).mean(axis=-1)
    # Light adds up before the camera's gamma, so a streak is brighter than its cover.
    bgra = (cover[..., None] ** 0.7 * [*_BALL, 255]).astype(np.uint8)
    return Layer((int(low[0]), int(low[1])), bgra, depth_m - radius_m)


def draw_figure(joints_m: Floats, athlete: Athlete, camera: Camera) -> Layer:
    """A clothed figure with a racket, from its joints (17, 3)."""
    uv_px = camera.project(joints_m)
    margin_px = _MARGIN_M * camera.f / camera.to_camera(joints_m)[:, 2].min()
    low = np.floor(uv_px.min(axis=0) - margin_px).astype(int)
    w, h = np.ceil(uv_px.max(axis=0) + margin_px).astype(int) - low
    bgra, depth_m = np.zeros((h, w, 4), np.uint8), np.full((h, w), np.inf, np.float32)

    solids = _solids(joints_m, athlete)
    splits = np.cumsum([len(radii) for _, radii, _ in solids])[:-1]
    centres_m = np.concatenate([centres for centres, _, _ in solids])
    depths = np.split(camera.to_camera(centres_m)[:, 2], splits)
    places = np.split(camera.project(centres_m) - low, splits)
    for i in np.argsort([-depth.mean() for depth in depths]):
        _, radii_m, colour = solids[i]
        radii_px = np.array(radii_m) * camera.f / depths[i]
        # Nested hulls, each lighter and nearer the light above, make the solid look round.
        for size, shade in ((1.0, 0.68), (0.8, 0.86), (0.5, 1.0)):
            centres_px = places[i] - np.outer(radii_px * (1 - size), [0.3, 0.5])
            rim = centres_px[:, None] + size * radii_px[:, None, None] * _AROUND
            hull = cv2.convexHull(fixed_point(rim.reshape(-1, 2)))
            paint = (*(shade * channel for channel in colour), 255)
            cv2.fillConvexPoly(bgra, hull, paint, cv2.LINE_AA, SUBPIXEL_BITS)
            cv2.fillConvexPoly(depth_m, hull, (float(depths[i].mean()),), shift=SUBPIXEL_BITS)
    nearest_m = cv2.erode(depth_m, np.ones((3, 3), np.uint8)).astype(np.float32, copy=False)
    return Layer((int(low[0]), int(low[1])), bgra, nearest_m)


def _solids(joints_m: Floats, athlete: Athlete) -> list[_Solid]:
    shirt, shorts = athlete.kit.shirt, athlete.kit.shorts
    shoulders, hips = joints_m[SHOULDERS], joints_m[HIPS]
    chest = 0.75 * shoulders + 0.25 * hips.mean(axis=0)
    waist = 0.75 * hips + 0.25 * shoulders.mean(axis=0)
    forward = np.cross([0.0, 0.0, 1.0], hips[1] - hips[0]) / np.linalg.norm(hips[1] - hips[0])
    solids: list[_Solid] = [
        (np.vstack([shoulders, chest, waist]), [0.06, 0.06, 0.11, 0.11, 0.1, 0.1], shirt),
        (hips, [0.1, 0.1], shorts),
        *_head(joints_m),
    ]
    for side in range(2):
        shoulder, elbow, wrist, hip, knee, ankle = (
            joints_m[pair[side]] for pair in (SHOULDERS, ELBOWS, WRISTS, HIPS, KNEES, ANKLES)
        )
        sleeve, hem = (shoulder + elbow) / 2, 0.45 * hip + 0.55 * knee
        calf, sole = 0.7 * knee + 0.3 * ankle, ankle - [0.0, 0.0, 0.055]
        pointing = (wrist - elbow) / np.linalg.norm(wrist - elbow)
        solids += [
            (np.array([shoulder, sleeve]), [0.06, 0.055], shirt),
            (np.array([sleeve, elbow]), [0.045, 0.04], _SKIN),
            (np.array([elbow, wrist]), [0.042, 0.028], _SKIN),
            (np.array([wrist, wrist + 0.06 * pointing]), [0.03, 0.04], _SKIN),
            (np.array([hip, hem]), [0.095, 0.085], shorts),
            (np.array([hem, knee]), [0.072, 0.056], _SKIN),
            (np.array([knee, calf, ankle]), [0.054, 0.06, 0.034], _SKIN),
            (np.array([ankle, sole, sole + 0.16 * forward]), [0.04, 0.045, 0.035], _SHOE),
        ]
        if side == (athlete.side > 0):
            solids.append((np.array([wrist + RACKET_M * pointing]), [0.07], _RUBBER))
    return solids


def _head(joints_m: Floats) -> list[_Solid]:
    middle, neck = joints_m[EARS].mean(axis=0), joints_m[SHOULDERS].mean(axis=0)
    up = (middle - neck) / np.linalg.norm(middle - neck)
    ahead = joints_m[Joint.NOSE] - middle
    chin = middle + 0.5 * ahead - 0.06 * up
    return [
        (np.array([neck, middle]), [0.05, 0.045], _SKIN),
        (np.array([middle + 0.2 * ahead, chin]), [0.08, 0.055], _SKIN),
        (np.array([middle + 0.04 * up, middle - 0.3 * ahead]), [0.082, 0.068], _HAIR),
        (joints_m[[Joint.NOSE]], [0.016], _SKIN),
        (np.array([chin + 0.4 * ahead]), [0.014], (90, 95, 170)),
        (joints_m[[Joint.LEFT_EYE]], [0.011], _HAIR),
        (joints_m[[Joint.RIGHT_EYE]], [0.011], _HAIR),
    ]
