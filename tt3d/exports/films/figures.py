"""A player as a solid figure, like the player's in the browser, in pieces to draw far to near."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS
from tt3d.exports.films import pen

HEAD_RADIUS_M = 0.1
# The joints, the shares of the bone at which a piece starts and ends, its radii there, its cover.
_LIMBS = (
    (SHOULDERS, ELBOWS, (0.0, 0.5), (0.056, 0.053), "shirt"),
    (SHOULDERS, ELBOWS, (0.5, 1.0), (0.044, 0.037), "skin"),
    (ELBOWS, WRISTS, (0.0, 1.15), (0.039, 0.028), "skin"),
    (HIPS, KNEES, (0.0, 0.5), (0.088, 0.082), "shorts"),
    (HIPS, KNEES, (0.55, 1.0), (0.067, 0.053), "skin"),
    (KNEES, ANKLES, (0.0, 1.0), (0.055, 0.036), "skin"),
)
# Rings as the share of the way from hips to shoulders, half width and half depth.
_TORSO = {
    "shorts": ((-0.15, 0.13, 0.09), (0.1, 0.165, 0.11)),
    "shirt": ((0.1, 0.16, 0.11), (0.8, 0.18, 0.118), (1.02, 0.18, 0.085), (1.12, 0.05, 0.05)),
}
# From the wrist to the middle of the head, and the head's half length and half width.
_RACKETS_M = {"table": (0.19, 0.085, 0.078), "court": (0.53, 0.17, 0.13)}
# Ever smaller and lighter copies of an outline, moved towards the light, make it look round.
_SHADING = ((1.0, 0.62), (0.8, 0.78), (0.52, 0.94))
_TO_LIGHT = np.array([-0.45, -0.55])
_ANGLES = np.linspace(0, 2 * np.pi, 14, endpoint=False)
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_UP = np.array([0.0, 0.0, 1.0])


class Piece(NamedTuple):
    """`is_low` pieces are below the table's top, which may hide them."""

    depth_m: float
    is_low: bool
    draw: Callable[[Image], None]


def _unit(vector: Floats, normal: Floats | None = None) -> Floats:
    """At unit length, and at right angles to the unit vector `normal`."""
    vector = vector if normal is None else vector - normal * (vector @ normal)
    return vector / (np.linalg.norm(vector) or 1.0)


def _fill(centres: Floats, spokes: Floats, colour: pen.Colour, image: Image) -> None:
    """An outline of (rings, 1, 2) centres and (rings, points, 2) spokes from them, in pixels."""
    reach = np.linalg.norm(spokes, axis=-1, keepdims=True).min(axis=1, keepdims=True)
    for size, light in _SHADING:
        outline = centres + size * spokes + (1 - size) * reach * _TO_LIGHT
        pen.hull(image, outline.reshape(-1, 2), pen.shaded(colour, light))


class Figure:
    """`colours` has the scene's, and those of the shirt and the shorts."""

    def __init__(
        self, camera: Camera, colours: dict[str, pen.Colour], hand: str | None, noun: str
    ) -> None:
        self._rotation, self._camera, self._colours = camera.rotation, camera, colours
        self._hand, self._racket_m = {"left": 0, "right": 1}.get(hand or ""), _RACKETS_M[noun]

    def pieces(self, joints_m: Floats) -> Iterator[Piece]:
        """`joints_m` is (17, 3). A piece with an unknown joint draws nothing."""
        hips, shoulders = joints_m[HIPS], joints_m[SHOULDERS]
        if not np.isfinite([hips, shoulders]).all():
            return
        yield from self._torso(hips, shoulders)
        neck, head = shoulders.mean(axis=0), joints_m[EARS].mean(axis=0)
        yield self._rod([neck, head], (0.045, 0.04), "skin", behind_m=0.1)
        yield self._rod([head], (HEAD_RADIUS_M,), "skin")
        forward = _unit(np.cross(hips[0] - hips[1], _UP))
        for side in (0, 1):
            for start, end, shares, radii_m, cover in _LIMBS:
                near, far = joints_m[start[side]], joints_m[end[side]]
                ends = near + np.outer(shares, far - near)
                yield self._rod(ends, radii_m, cover, behind_m=0.1 * (cover == "skin"))
            heel = joints_m[ANKLES[side]] - 0.05 * _UP
            yield self._rod([heel, heel + 0.15 * forward], (0.046, 0.036), "shoes")
        if self._hand is not None:
            yield from self._racket(joints_m[ELBOWS[self._hand]], joints_m[WRISTS[self._hand]])

    def _seen(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Pixels and depths. `Camera.project` would work out its rotation for every piece."""
        seen = points_m @ self._rotation.T + self._camera.tvec
        return self._camera.f * seen[..., :2] / seen[..., 2:] + self._camera.principal_px, seen[
            ..., 2
        ]

    def _piece(
        self, centres_m: Floats, spokes_px: Floats, cover: str, behind_m: float = 0.0
    ) -> Piece:
        centres_px, depths_m = self._seen(centres_m)
        draw = partial(_fill, centres_px[:, None], spokes_px, self._colours[cover])
        depth_m = float(np.nan_to_num(depths_m.mean())) + behind_m
        return Piece(depth_m, bool(centres_m[:, 2].min() < 0.1), draw)

    def _rod(
        self,
        ends_m: Floats | list[Floats],
        radii_m: tuple[float, ...],
        cover: str,
        behind_m: float = 0.0,
    ) -> Piece:
        ends_m = np.asarray(ends_m)
        radii_px = self._camera.f * np.array(radii_m) / self._seen(ends_m)[1]
        return self._piece(ends_m, radii_px[:, None, None] * _RING, cover, behind_m)

    def _rings(self, centres_m: Floats, half_axes_m: Floats, cover: str) -> Piece:
        """Ellipses with (rings, 2, 3) half axes."""
        outline_px = self._seen(centres_m[:, None] + _RING @ half_axes_m)[0]
        return self._piece(centres_m, outline_px - self._seen(centres_m)[0][:, None], cover)

    def _torso(self, hips: Floats, shoulders: Floats) -> Iterator[Piece]:
        low, spine = hips.mean(axis=0), shoulders.mean(axis=0) - hips.mean(axis=0)
        left = _unit(shoulders[0] - shoulders[1] + hips[0] - hips[1], _unit(spine))
        axes = np.array([left, np.cross(_unit(spine), left)])
        for cover, profile in _TORSO.items():
            rings = np.array(profile)
            yield self._rings(low + np.outer(rings[:, 0], spine), rings[:, 1:, None] * axes, cover)

    def _racket(self, elbow: Floats, wrist: Floats) -> Iterator[Piece]:
        reach_m, long_m, wide_m = self._racket_m
        along = _unit(wrist - elbow)
        face = _unit(np.array([0.3, 1.0, 0.2]), along)
        centres = wrist + reach_m * along + np.outer([-0.008, 0.008], face)
        axes = [long_m * along, wide_m * np.cross(face, along)]
        yield self._rod([wrist, wrist + (reach_m - long_m) * along], (0.014, 0.012), "handle")
        yield self._rings(centres, np.array([axes, axes]), "rubber")
