"""The bright stripes that a camera is fitted to: painted lines and the net's tape."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import cv2
import numpy as np

from tt3d.calibration.fit.view import View
from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import Camera
from tt3d.domain.sport import Court

SAMPLES = 40
# Corners are left out: there a stripe meets another and is no longer a ridge.
SHARES = np.linspace(0.03, 0.97, SAMPLES)
OUTLINE = slice(0, 4)
# Nets sag and are set by eye: on broadcasts their tapes scatter by 4 mm, paint by under 1 mm.
NET_WEIGHT = 0.03
# In its own heights.
NET_THICKNESS = 0.8
# A shorter piece of a stripe, in lengths of the picture's longer side, has no direction to measure.
SHORTEST_PIECE_SIDES = 0.02
_CLIPPING_SHARES = np.linspace(0, 1, 100)


@dataclass(frozen=True, eq=False)
class Markings:
    """Stripes by the ends (n, 2, 3) of their middles and the vectors (n, 3) across their widths.

    The first four are the outline, in the order of the court's corners; the last is the net.
    """

    court: Court
    ends_m: Floats
    across_m: Floats
    weights: Floats
    """(n,), 0 for a stripe that is out of the picture."""
    outline_share: float = 1.0
    """How much of the court's outline these stripes cover."""

    @property
    def is_visible(self) -> Bools:
        """(n,)"""
        return self.weights > 0

    def visible_in(self, view: View) -> "Markings":
        """The stripes cut to the picture, so that all their samples count."""
        if view.holds(view.project(self.ends_m)).all():
            return self
        start, end = self.ends_m[:, :1], self.ends_m[:, 1:]
        points_m = start + _CLIPPING_SHARES[:, None] * (end - start)
        uv_px = view.project(points_m)
        # Far outside the picture, the radial term would fold a line back into it.
        seen_m = view.camera.to_camera(points_m)
        is_unfolded = -3 * view.camera.k1 * np.sum(seen_m[..., :2] ** 2, -1) < seen_m[..., 2] ** 2
        is_inside = view.holds(uv_px) & is_unfolded
        last = len(_CLIPPING_SHARES) - 1 - is_inside[:, ::-1].argmax(axis=1)
        ends = np.arange(len(start))[:, None], np.column_stack([is_inside.argmax(axis=1), last])
        lengths_px = np.linalg.norm(np.diff(uv_px[ends], axis=1)[:, 0], axis=1)
        is_visible = is_inside.any(axis=1) & (lengths_px > SHORTEST_PIECE_SIDES * view.side_px)
        is_visible |= is_inside.all(axis=1)
        return replace(
            self,
            ends_m=np.where(is_visible[:, None, None], points_m[ends], self.ends_m),
            weights=self.weights * is_visible,
            outline_share=float(is_inside[OUTLINE].mean()),
        )

    @cached_property
    def points_m(self) -> Floats:
        """(n, SAMPLES, 3), spread along each stripe."""
        start, end = self.ends_m[:, :1], self.ends_m[:, 1:]
        return start + SHARES[:, None] * (end - start)

    @cached_property
    def is_lengthwise(self) -> Bools:
        """(n,): along the court, not across it."""
        return self.ends_m[:, 0, 0] == self.ends_m[:, 1, 0]


def painted_lines(court: Court) -> Floats:
    """The ends (n, 2, 3) of the outline's four lines, then of the inner ones."""
    outline = np.stack([court.corners_m, np.roll(court.corners_m, -1, axis=0)], axis=1)
    return np.concatenate([outline, np.pad(np.array(court.inner_lines), ((0, 0), (0, 0), (0, 1)))])


def net_shape(camera: Camera, court: Court) -> Floats:
    """The outline (n, 2) of the net in pixels, made thick so that it has an area from the side."""
    x, y, z = court.net_width_m / 2, NET_THICKNESS * court.net_height_m / 2, court.net_height_m
    box_px = camera.project(np.array(list(product((-x, x), (-y, y), (0, z)))))
    return cv2.convexHull(box_px.astype(np.float32)).reshape(-1, 2).astype(float)


def markings_of(
    court: Court, outline_m: float, inner_m: float, tape_m: float, level_net_m: float
) -> Markings:
    """From the widths of the stripes, and the length over which the net's top is level."""
    painted = painted_lines(court)
    widths_m = np.array([outline_m] * 4 + [inner_m] * len(court.inner_lines))
    # Courts are measured to the outside of their lines.
    painted -= np.sign(painted) * widths_m[:, None, None] / 2
    across = np.cross(painted[:, 1] - painted[:, 0], [0, 0, 1])
    across *= (widths_m / np.linalg.norm(across, axis=1))[:, None]
    tape = [[side * level_net_m / 2, 0, court.net_height_m - tape_m / 2] for side in (-1, 1)]
    return Markings(
        court,
        np.concatenate([painted, [tape]]),
        np.concatenate([across, [[0, 0, tape_m]]]),
        np.append(np.ones(len(painted)), NET_WEIGHT),
    )
