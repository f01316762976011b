"""The things that move, as pictures with depth, so that the nearer hides what is behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS, Joint
from tt3d.simulation.figures import RACKET_M, Athlete
from tt3d.simulation.hall import Colour, Face

SUBPIXEL_BITS = 4
# OpenCV's own anti-aliasing fattens a shape, which would move the table's edges.
_SUPERSAMPLING = 3
_NEAREST_M = 0.5


@dataclass(frozen=True, eq=False)
class Layer:
    """A patch of the picture whose top left pixel is at `corner_px`."""

    corner_px: tuple[int, int]
    bgra: Image
    """(h, w, 4), uint8, the colours already multiplied by alpha."""
    depth_m: Floats | float


class Canvas:
    """A picture and the depth of each of its pixels."""

    def __init__(self, bgr: Image, depth_m: Floats) -> None:
        self.bgr = bgr
        self.depth_m = depth_m

    def copy(self) -> "Canvas":
        """A canvas to draw one frame on."""
        return Canvas(self.bgr.copy(), self.depth_m.copy())

    def add(self, layer: Layer, opacity: float = 1.0) -> None:
        """Lay on the part of the layer that is in the picture and not hidden."""
        u, v = layer.corner_px
        h, w = layer.bgra.shape[:2]
        left, top = max(u, 0), max(v, 0)
        right, bottom = min(u + w, self.bgr.shape[1]), min(v + h, self.bgr.shape[0])
        if left >= right or top >= bottom:
            return
        here, there = (
            np.s_[top:bottom, left:right],
            np.s_[top - v : bottom - v, left - u : right - u],
        )
        bgra, depth_m = layer.bgra[there], np.broadcast_to(layer.depth_m, (h, w))[there]
        shown = np.nonzero((bgra[..., 3] > 0) & (depth_m <= self.depth_m[here]))
        colours = bgra[shown].astype(np.float32) * opacity
        alpha = colours[:, 3:] / 255
        self.bgr[here][shown] = np.minimum(
            self.bgr[here][shown] * (1 - alpha) + colours[:, :3], 255
        )
        self.depth_m[here][shown] = np.where(
            alpha[:, 0] > 0.5, depth_m[shown], self.depth_m[here][shown]
        )


def fixed_point(uv_px: Floats) -> Image:
    """Pixels in the form that OpenCV draws with `shift=SUBPIXEL_BITS`."""
    return np.round(np.asarray(uv_px) * 2**SUBPIXEL_BITS).astype(np.int32)


def draw_faces(faces: Sequence[Face], camera: Camera) -> Layer:
    """The faces painted in order, cropped to what they cover."""
    scale = _SUPERSAMPLING
    bgra = np.zeros((camera.h * scale, camera.w * scale, 4), np.uint8)
    owner = np.zeros((camera.h, camera.w), np.uint16)
    for number, face in enumerate(faces):
        corners_m = _in_front(face.corners_m, camera)
        if len(corners_m) < 3:
            continue
        uv_px = camera.project(corners_m)
        fine_px = (uv_px + 0.5) * scale - 0.5
        cv2.fillPoly(bgra, [fixed_point(fine_px)], (*face.colour, 255), shift=SUBPIXEL_BITS)
        cv2.fillPoly(owner, [fixed_point(uv_px)], (number,), shift=SUBPIXEL_BITS)
        cv2.polylines(owner, [fixed_point(uv_px)], True, (number,), 2, shift=SUBPIXEL_BITS)
        if face.text and np.array_equal(corners_m, face.corners_m):
            _letter(bgra, face.text, fine_px)
    small = cv2.resize(bgra, (camera.w, camera.h), interpolation=cv2.INTER_AREA)
    u, v, w, h = cv2.boundingRect(small[..., 3].copy())
    crop = np.s_[v : v + h, u : u + w]
    return Layer((u, v), small[crop], _depths(faces, owner[crop], (u, v), camera))


def _in_front(corners_m: Floats, camera: Camera) -> Floats:
    """The polygon cut down to its part in front of the camera."""
    ahead = camera.to_camera(corners_m)[:, 2] - _NEAREST_M
    kept = []
    for i in range(len(ahead)):
        if ahead[i - 1] * ahead[i] < 0:
            share = ahead[i - 1] / (ahead[i - 1] - ahead[i])
            kept.append(corners_m[i - 1] + share * (corners_m[i] - corners_m[i - 1]))
        if ahead[i] >= 0:
            kept.append(corners_m[i])
    return np.array(kept)


def _letter(bgra: Image, text: str, corners_px: Floats) -> None:
    w, h = 480, 150
    sign = np.zeros((h, w), np.uint8)
    (text_w, text_h), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_DUPLEX, 2.5, 6)
    at = (w - text_w) // 2, (h + text_h) // 2
    cv2.putText(sign, text, at, cv2.FONT_HERSHEY_DUPLEX, 2.5, (255,), 6)
    square = np.array([[0, 0], [w, 0], [w, h], [0, h]], np.float32)
    warp = cv2.getPerspectiveTransform(square, corners_px.astype(np.float32))
    ink = cv2.perspectiveTransform(np.argwhere(sign > 127)[None, :, ::-1].astype(np.float32), warp)
    for u, v in np.unique(ink[0].round().astype(int), axis=0):
        cv2.circle(bgra, (int(u), int(v)), 2, (185, 175, 165, 255), cv2.FILLED)


def _depths(
    faces: Sequence[Face], owner: Image, corner_px: tuple[int, int], camera: Camera
) -> Floats:
    """Each pixel's depth in the plane of the face that owns it."""
    corners = camera.to_camera(np.array([face.corners_m[:3] for face in faces]))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    v, u = np.indices(owner.shape, dtype=np.float32)
    x, y = (
        (u + corner_px[0] - camera.w / 2) / camera.f,
        (v + corner_px[1] - camera.h / 2) / camera.f,
    )
    offsets = np.sum(normals * corners[:, 0], axis=1)[owner]
    slopes = normals[owner, 0] * x + normals[owner, 1] * y + normals[owner, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        depth_m = np.abs(offsets / slopes)
    return np.nan_to_num(depth_m, nan=np.inf, posinf=np.inf).astype(np.float32)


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
