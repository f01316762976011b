"""A turned rectangle of the picture, as a network wants to see it."""

from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image


@dataclass(frozen=True, eq=False)
class Crop:
    """Points in a crop are measured from its middle, in heights of the crop."""

    centre_px: Floats
    height_px: float
    angle_rad: float = 0.0
    """Clockwise, from the picture's up to the crop's."""

    @property
    def rotation(self) -> Floats:
        """(2, 2), from the crop's axes to the picture's."""
        cos, sin = np.cos(self.angle_rad), np.sin(self.angle_rad)
        return np.array([[cos, -sin], [sin, cos]])

    def to_picture(self, points: Floats) -> Floats:
        """Points (..., 2) of the crop as pixels."""
        return self.centre_px + self.height_px * points @ self.rotation.T

    def cut(self, bgr: Image, width: int, height: int) -> Floats:
        """(height, width, 3), RGB from 0 to 1; black beyond the picture."""
        corner_px = self.to_picture(np.array([-width / height / 2, -0.5]))
        warp = np.column_stack([self.rotation * self.height_px / height, corner_px])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        patch = cv2.warpAffine(bgr, warp, (width, height), flags=flags)
        return cv2.cvtColor(patch, cv2.COLOR_BGR2RGB).astype(np.float32) / 255
