"""Pictures with depth, so that whatever is nearer hides what is behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.simulation.hall import Face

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
