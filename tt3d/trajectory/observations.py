"""The ball's detections, each with its own frame's camera."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack

# Pixels here are those of a picture scaled to this longer side, so noise has one scale.
PICTURE_PX = 1280


@dataclass(frozen=True, eq=False)
class Observations:
    """The n frames in which the ball was seen, freed of lens distortion."""

    t_s: Floats
    uv_px: Floats
    """(n, 2), from the picture's centre."""
    projections: Floats
    """(n, 3, 4), from the world to depth times the offset from the observation, and to depth."""
    blur_px: Floats
    blur_normal: Floats
    """(n, 2), the unit vector across the streak; NaN where it was not measured."""
    drift_px_s: Floats
    """(n, 2), how fast the camera's own motion moves the picture there."""
    rays: Floats
    """(n, 3), unit directions in the world."""

    @classmethod
    def of(cls, track: BallTrack, cameras: CameraTrack) -> Observations:
        """From the seen rows of a track."""
        track = track[track.seen]
        if len(track) == 0:
            shapes = [(), (2,), (3, 4), (), (2,), (2,), (3,)]
            return cls(*(np.empty((0, *shape)) for shape in shapes))
        scale = PICTURE_PX / max(cameras.w, cameras.h)
        views = cameras.sampled(track.t_s)
        matrices = _matrices(views, scale)
        rays = views.rays(track.uv_px)
        uv_px = _direction_px(matrices, rays)
        step = np.column_stack([np.cos(track.blur_rad), np.sin(track.blur_rad)])
        along = _direction_px(matrices, views.rays(track.uv_px + step)) - uv_px
        stretch = np.linalg.norm(along, axis=1)
        drift = _drift(cameras, track.t_s, rays, scale)
        matrices[:, :2] -= uv_px[:, :, None] * matrices[:, 2:]
        normal = along[:, ::-1] * [-1, 1] / stretch[:, None]
        return cls(track.t_s, uv_px, matrices, track.blur_px * stretch, normal, drift, rays)

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> Observations:
        return Observations(*(getattr(self, field.name)[rows] for field in fields(self)))

    def between(self, start_s: float, end_s: float) -> Observations:
        """Those from one time to another, both included."""
        return self[np.searchsorted(self.t_s, start_s) : np.searchsorted(self.t_s, end_s, "right")]

    def earlier_px(self, back: int) -> Floats:
        """(n, 2), where the one `back` rows earlier lies from each one, in that one's view."""
        offsets = np.full((len(self), 2), np.nan)
        offsets[back:] = _direction_px(self.projections[back:], self.rays[:-back])
        return offsets


def _matrices(views: CameraTrack, scale: float) -> Floats:
    matrices = np.concatenate([views.rotations, views.tvec[:, :, None]], axis=2)
    matrices[:, :2] *= scale * views.f[:, None, None]
    return matrices


def _direction_px(matrices: Floats, rays: Floats) -> Floats:
    seen = np.einsum("nij,nj->ni", matrices[:, :, :3], rays)
    return seen[:, :2] / seen[:, 2:]


def _drift(cameras: CameraTrack, t_s: Floats, rays: Floats, scale: float) -> Floats:
    if not cameras.is_moving:
        return np.zeros((len(t_s), 2))
    frame_s = float(np.median(np.diff(cameras.t_s)))
    before, after = (
        _direction_px(_matrices(cameras.sampled(t_s + shift), scale), rays)
        for shift in (-frame_s, frame_s)
    )
    return (after - before) / (2 * frame_s)
