"""The camera of one frame, of many frames, and of a shot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats, Ints

_HALF_TURN = Rotation.from_rotvec([0.0, 0.0, np.pi])
_NEWTON_STEPS = 6
CENTRED = (0.0, 0.0)


def _to_pixels(seen_m: Floats, f: float | Floats, k1: float, principal_px: Floats) -> Floats:
    plane = seen_m[..., :2] / seen_m[..., 2:]
    plane = plane * (1 + k1 * np.sum(plane**2, axis=-1, keepdims=True))
    return plane * f + principal_px


def _to_directions(uv_px: Floats, f: float | Floats, k1: float, principal_px: Floats) -> Floats:
    plane = (uv_px - principal_px) / f
    if k1:
        bent = np.sum(plane**2, axis=-1, keepdims=True)
        scale = np.ones_like(bent)
        for _ in range(_NEWTON_STEPS):
            slope = np.maximum(1 + 3 * k1 * bent * scale**2, 0.1)
            scale = scale - (scale + k1 * bent * scale**3 - 1) / slope
        plane = plane * scale
    rays = np.concatenate([plane, np.ones_like(plane[..., :1])], axis=-1)
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Camera:
    """OpenCV's pinhole, with square pixels and one radial term."""

    rvec: Floats
    tvec: Floats
    f: float
    w: int
    h: int
    k1: float = 0.0
    principal_offset_px: tuple[float, float] = CENTRED
    """From (w / 2, h / 2) to the principal point: not zero in a crop or an inset."""

    @property
    def principal_px(self) -> Floats:
        """(2,), where the optical axis meets the picture."""
        return np.array([self.w / 2, self.h / 2]) + self.principal_offset_px

    @cached_property
    def rotation(self) -> Floats:
        """(3, 3), from the world's axes to the camera's."""
        return Rotation.from_rotvec(self.rvec).as_matrix()

    @property
    def position_m(self) -> Floats:
        """(3,), in the world."""
        return -self.rotation.T @ self.tvec

    def to_camera(self, points_m: Floats) -> Floats:
        """Return world points (..., 3) in the camera's frame, where Z is depth."""
        return np.asarray(points_m) @ self.rotation.T + self.tvec

    def project(self, points_m: Floats) -> Floats:
        """Project world points (..., 3) to pixels (..., 2)."""
        return _to_pixels(self.to_camera(points_m), self.f, self.k1, self.principal_px)

    def rays(self, uv_px: Floats) -> Floats:
        """Turn pixels (..., 2) into unit directions (..., 3) in the world."""
        return _to_directions(np.asarray(uv_px), self.f, self.k1, self.principal_px) @ self.rotation

    def on_plane(self, uv_px: Floats, z_m: float = 0.0) -> Floats:
        """Return where pixels' rays meet the level plane at `z_m` (..., 3), or NaN if they miss."""
        rays, origin = self.rays(uv_px), self.position_m
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = (z_m - origin[2]) / rays[..., 2:]
            return origin + np.where(np.isfinite(reach) & (reach > 0), reach, np.nan) * rays

    def resized(self, w: int, h: int) -> Camera:
        """Return the same view in a picture scaled to `w` x `h`."""
        du, dv = self.principal_offset_px
        offset_px = (du * w / self.w, dv * h / self.h)
        return replace(self, f=self.f * w / self.w, w=w, h=h, principal_offset_px=offset_px)

    def cropped(self, left: int, top: int, w: int, h: int) -> Camera:
        """Return the same view in a box of the picture. A box that reaches beyond it adds a
        border.
        """
        du, dv = (self.principal_px - [left + w / 2, top + h / 2]).tolist()
        return replace(self, w=w, h=h, principal_offset_px=(du, dv))

    def turned(self) -> Camera:
        """Return the same view with the world turned half a turn, so that the ends swap."""
        return replace(self, rvec=(Rotation.from_rotvec(self.rvec) * _HALF_TURN).as_rotvec())


@dataclass(frozen=True, eq=False)
class CameraTrack:
    """A camera for each of n rising times: `rvec` and `tvec` are (n, 3), `f` is (n,)."""

    t_s: Floats
    rvec: Floats
    tvec: Floats
    f: Floats
    w: int
    h: int
    k1: float = 0.0
    principal_offset_px: tuple[float, float] = CENTRED

    @classmethod
    def of(cls, t_s: Floats | Sequence[float], cameras: Sequence[Camera]) -> CameraTrack:
        """Build it from a camera for each time. The picture's size and the lens are the first's."""
        first = cameras[0]
        return cls(
            np.asarray(t_s, dtype=float),
            np.array([camera.rvec for camera in cameras], dtype=float),
            np.array([camera.tvec for camera in cameras], dtype=float),
            np.array([camera.f for camera in cameras], dtype=float),
            first.w,
            first.h,
            first.k1,
            first.principal_offset_px,
        )

    @classmethod
    def fixed(cls, t_s: Floats | Sequence[float], camera: Camera) -> CameraTrack:
        """Return a camera that does not move."""
        return cls.of([0.0], [camera]).sampled(np.asarray(t_s, dtype=float))

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, index: int) -> Camera:
        pose = self.rvec[index], self.tvec[index], float(self.f[index])
        return Camera(*pose, self.w, self.h, self.k1, self.principal_offset_px)

    @property
    def principal_px(self) -> Floats:
        """(2,), where the optical axis meets the picture."""
        return np.array([self.w / 2, self.h / 2]) + self.principal_offset_px

    def nearest(self, t_s: Floats) -> Ints:
        """Return the row of the nearest frame for each of the given times."""
        return np.searchsorted((self.t_s[1:] + self.t_s[:-1]) / 2, t_s)

    def at(self, t_s: float) -> Camera:
        """Return the camera of the frame nearest in time."""
        return self[int(self.nearest(np.array([t_s]))[0])]

    def sampled(self, t_s: Floats) -> CameraTrack:
        """Return the nearest frame's camera for each of the given times."""
        rows = self.nearest(t_s)
        return replace(self, t_s=t_s, rvec=self.rvec[rows], tvec=self.tvec[rows], f=self.f[rows])

    @property
    def is_moving(self) -> bool:
        """Whether any two of the cameras differ."""
        return any(np.ptp(values, axis=0).any() for values in (self.rvec, self.tvec, self.f))

    @property
    def rotations(self) -> Floats:
        """(n, 3, 3), from the world's axes to each camera's."""
        return Rotation.from_rotvec(self.rvec).as_matrix()

    @property
    def positions_m(self) -> Floats:
        """(n, 3), in the world."""
        return -np.einsum("nji,nj->ni", self.rotations, self.tvec)

    def project(self, points_m: Floats) -> Floats:
        """Project one world point for each frame (n, 3) to pixels (n, 2)."""
        seen = np.einsum("nij,nj->ni", self.rotations, points_m) + self.tvec
        return _to_pixels(seen, self.f[:, None], self.k1, self.principal_px)

    def rays(self, uv_px: Floats) -> Floats:
        """Turn one pixel for each frame (n, 2) into unit directions (n, 3) in the world."""
        rays = _to_directions(uv_px, self.f[:, None], self.k1, self.principal_px)
        return np.einsum("nji,nj->ni", self.rotations, rays)

    def turned(self) -> CameraTrack:
        """Return the same views with the world turned half a turn, so that the ends swap."""
        return replace(self, rvec=(Rotation.from_rotvec(self.rvec) * _HALF_TURN).as_rotvec())


@dataclass(frozen=True, eq=False)
class Shot:
    """The frames between two cuts, from the first one's time to the last one's."""

    start_s: float
    end_s: float
    cameras: CameraTrack | None
    """One for every frame; None where the shot shows no table."""
    confidence: float
    """From 0 to 1: how well the picture confirms the cameras."""
    is_moving: bool = False


@dataclass(frozen=True)
class MarkedCorners:
    """The four corners as a user placed them on one frame, in any order."""

    t_s: float
    corners: tuple[tuple[float, float], ...]
    """(u, v) as shares of the picture's width and height."""
    landmarks: tuple[str, ...] = ()
    """What each mark is; none for the four corners."""


@dataclass(frozen=True)
class PictureCorrection:
    """What makes a video upright with square pixels, where its file's tags do not say it."""

    quarter_turns: int = 0
    """Clockwise, from 0 to 3, of the picture as a player shows it."""
    widening: float = 1.0
    """The factor on its width after that: 0.75 for a picture stretched from 4:3 to 16:9."""


NO_CORRECTION = PictureCorrection()
