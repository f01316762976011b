"""A turned rectangle of the picture, as a network wants to see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS

_TRUNK = [*SHOULDERS, *HIPS[::-1], SHOULDERS[0]]
# Chains of joints, and how wide the body is along each.
_PARTS = [
    (EARS, 0.26),
    (_TRUNK, 0.18),
    *((list(arm), 0.12) for arm in zip(SHOULDERS, ELBOWS, WRISTS, strict=True)),
    *((list(leg), 0.18) for leg in zip(HIPS, KNEES, ANKLES, strict=True)),
]
_FAR_PX = 10_000
# A square metre is drawn at this size to see whether a body covers its middle.
_PROBE_PX = 50


@dataclass(frozen=True, eq=False)
class Outline:
    """Someone whose joints (17, 2) are known, to be painted out of a crop or spared."""

    uv_px: Floats
    px_per_m: float
    is_erased: bool = True

    def covers(self, uv_px: Floats) -> bool:
        """Return whether a pixel lies on this body."""
        mask = np.zeros((_PROBE_PX, _PROBE_PX), np.uint8)
        points = (self.uv_px - uv_px) / self.px_per_m * _PROBE_PX + _PROBE_PX / 2
        _draw_body(mask, points, _PROBE_PX, is_erased=True)
        return bool(mask[_PROBE_PX // 2, _PROBE_PX // 2])


Company: TypeAlias = Sequence[Outline]
"""From far to near. The networks expect one person, and mix up two who overlap."""
ALONE: Company = ()


@dataclass(frozen=True, eq=False)
class Crop:
    """Points in a crop are measured from its middle, in heights of the crop."""

    centre_px: Floats
    height_px: float
    angle_rad: float = 0.0
    """Clockwise, from the picture's up to the crop's."""

    @property
    def rotation(self) -> Floats:
        """The rotation (2, 2) from the crop's axes to the picture's."""
        cos, sin = np.cos(self.angle_rad), np.sin(self.angle_rad)
        return np.array([[cos, -sin], [sin, cos]])

    def to_picture(self, points: Floats) -> Floats:
        """Return points (..., 2) of the crop as pixels."""
        return self.centre_px + self.height_px * points @ self.rotation.T

    def from_picture(self, uv_px: Floats) -> Floats:
        """Return pixels (..., 2) as points of the crop."""
        return (uv_px - self.centre_px) @ self.rotation / self.height_px

    def cut(self, bgr: Image, width: int, height: int, company: Company = ALONE) -> Floats:
        """Return the crop as RGB (height, width, 3) from 0 to 1, black beyond the picture."""
        corner_px = self.to_picture(np.array([-width / height / 2, -0.5]))
        warp = np.column_stack([self.rotation * self.height_px / height, corner_px])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        patch = cv2.warpAffine(bgr, warp, (width, height), flags=flags)
        mask = np.zeros((height, width), np.uint8)
        for outline in company:
            points = self.from_picture(outline.uv_px) * height + [width / 2, height / 2]
            _draw_body(mask, points, outline.px_per_m * height / self.height_px, outline.is_erased)
        if mask.any():
            patch[mask > 0] = np.median(patch[::8, ::8].reshape(-1, 3), axis=0)
        return cv2.cvtColor(patch, cv2.COLOR_BGR2RGB).astype(np.float32) / 255


def _draw_body(mask: Image, points: Floats, px_per_m: float, is_erased: bool) -> None:
    corners = np.clip(points, -_FAR_PX, _FAR_PX).astype(np.int32)
    for joints, width_m in _PARTS:
        part, width = [corners[joints]], int(np.clip(width_m * px_per_m, 1, len(mask)))
        cv2.polylines(mask, part, False, (int(is_erased),), width)
    cv2.fillPoly(mask, [corners[_TRUNK]], (int(is_erased),))
