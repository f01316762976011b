"""The things that move, as pictures with depth, so that the nearer hides what is behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.body import BODY, Cover, Solid, build_solids, project_solids
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import EARS, SHOULDERS, Joint
from tt3d.simulation.figures import Athlete
from tt3d.simulation.hall import Colour, Face

SUBPIXEL_BITS = 4
# OpenCV's own anti-aliasing fattens a shape, which would move the table's edges.
_SUPERSAMPLING = 3
_NEAREST_M = 0.5
_BALL = (246, 250, 250)
# A figure has lifelike colours, which the pose networks need in order to find it.
_COVERS: dict[Cover, Colour] = {
    "skin": (132, 170, 228),
    "hair": (28, 30, 38),
    "shoes": (228, 223, 218),
    "rubber": (42, 38, 180),
    "handle": (90, 140, 180),
}
# Round a figure's joints, for its racket and the top of its head.
_MARGIN_M = 0.35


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
        """Return a canvas to draw one frame on."""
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
    """Return pixels in the form that OpenCV draws with `shift=SUBPIXEL_BITS`."""
    return np.round(np.asarray(uv_px) * 2**SUBPIXEL_BITS).astype(np.int32)


def draw_faces(faces: Sequence[Face], camera: Camera) -> Layer:
    """Paint the faces in order, on a layer that is cropped to what they cover."""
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


def draw_ball(path_m: Floats, radius_m: float, camera: Camera) -> Layer:
    """Draw the streak of a ball that passes through `path_m` (n, 3) in one exposure."""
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
    """Draw a clothed figure with a racket, from its joints (17, 3)."""
    uv_px = camera.project(joints_m)
    margin_px = _MARGIN_M * camera.f / camera.to_camera(joints_m)[:, 2].min()
    low = np.floor(uv_px.min(axis=0) - margin_px).astype(int)
    w, h = np.ceil(uv_px.max(axis=0) + margin_px).astype(int) - low
    bgra, depth_m = np.zeros((h, w, 4), np.uint8), np.full((h, w), np.inf, np.float32)

    colours = _COVERS | {"shirt": athlete.kit.shirt, "shorts": athlete.kit.shorts}
    solids = [*build_solids(joints_m, athlete.playing_hand, "table"), *_features(joints_m)]
    for seen in sorted(project_solids(solids, camera), key=lambda seen: -seen.depth_m):
        for points_px, light in seen.shades():
            hull = cv2.convexHull(fixed_point(points_px - low))
            paint = (*(light * channel for channel in colours[seen.solid.cover]), 255)
            cv2.fillConvexPoly(bgra, hull, paint, cv2.LINE_AA, SUBPIXEL_BITS)
            cv2.fillConvexPoly(depth_m, hull, (seen.depth_m,), shift=SUBPIXEL_BITS)
    nearest_m = cv2.erode(depth_m, np.ones((3, 3), np.uint8)).astype(np.float32, copy=False)
    return Layer((int(low[0]), int(low[1])), bgra, nearest_m)


def _features(joints_m: Floats) -> list[Solid]:
    """A nose, a mouth and eyes, since the network that finds people goes by their faces."""
    middle, nose = joints_m[EARS].mean(axis=0), joints_m[Joint.NOSE]
    down = joints_m[SHOULDERS].mean(axis=0) - middle
    mouth = middle + 0.9 * (nose - middle) + 0.6 * BODY.head_radius_m * down / np.linalg.norm(down)
    features: list[tuple[Cover, Floats, float]] = [
        ("skin", nose, 0.016),
        ("rubber", mouth, 0.014),
        ("hair", joints_m[Joint.LEFT_EYE], 0.011),
        ("hair", joints_m[Joint.RIGHT_EYE], 0.011),
    ]
    return [Solid(cover, at_m[None], np.array([radius_m])) for cover, at_m, radius_m in features]
