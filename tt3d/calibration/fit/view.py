"""A camera as eight numbers that a picture of the court settles almost one by one.

In OpenCV's terms, focal length and depth trade against each other along a curved valley, which
defeats linear steps and smoothing. Here the first three numbers say where the camera stands, and
stay fixed on a tripod; the next four say how the court is framed; the last bends the lines.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import CENTRED, Camera, CameraTrack
from tt3d.domain.frame import Box

Rect: TypeAlias = tuple[int, int, int, int]
"""Left, top, width and height, in pixels."""

AZIMUTH, ELEVATION, LOG_DISTANCE, ROLL, U, V, LOG_SCALE, K1 = range(8)
SIZE = 8
STAND = slice(AZIMUTH, ROLL)

# What is known of any sports camera. These only decide what the picture leaves open.
USUAL_FOCAL_SIDES = 1.2
LOG_FOCAL_SD = 0.7
HORIZON_SD_RAD = 0.04
_STEP = 1e-6
_STEPS = np.eye(SIZE + 1, SIZE, -1) * _STEP


@dataclass(frozen=True, eq=False)
class View:
    """`values` (8,): azimuth, elevation and log distance of the camera from the origin; roll; the
    origin's offset from the principal point and log(focal length / distance), both in lengths of
    the panel's longer side; and the radial term."""

    values: Floats
    w: int
    h: int
    principal_offset_px: tuple[float, float] = CENTRED
    panel: Box | None = None
    """The part of the picture that this camera filled, if it is not all of it."""
    stretch: float = 1.0
    """How many times too wide the picture is. Only the test for a stretched video sets this: it
    counts in the pixels that the view gives, and not in its `camera`."""

    @classmethod
    def of(cls, camera: Camera) -> "View":
        x, y, z = camera.position_m
        distance_m, side = np.linalg.norm(camera.tvec), max(camera.w, camera.h)
        u, v = camera.f * camera.tvec[:2] / camera.tvec[2] / side
        stand = [np.arctan2(y, x), np.arcsin(z / distance_m), np.log(distance_m)]
        values = np.array([*stand, 0, u, v, np.log(camera.f / side / distance_m), camera.k1])
        level = _poses(values[None])[0][0]
        rolled = level.T @ camera.rotation
        values[ROLL] = -Rotation.from_matrix(rolled).as_rotvec() @ camera.position_m / distance_m
        return cls(values, camera.w, camera.h, camera.principal_offset_px)

    @property
    def rect(self) -> Rect:
        """The panel, or else the whole picture."""
        left, top, right, bottom = self.panel or (0, 0, self.w, self.h)
        return left, top, right - left, bottom - top

    @property
    def side_px(self) -> int:
        """The longer side of `rect`."""
        return max(self.rect[2:])

    @property
    def px_per_m(self) -> float:
        """At the origin."""
        return float(np.exp(self.values[LOG_SCALE])) * self.side_px

    @property
    def principal_px(self) -> Floats:
        """(2,)"""
        return np.array([self.w / 2, self.h / 2]) + self.principal_offset_px

    def placed(self, panel: Rect, w: int, h: int) -> "View":
        """The same view, with its whole picture as a panel of one of `w` x `h`."""
        left, top, width, height = panel
        du, dv = (self.principal_px + np.array([left - w / 2, top - h / 2])).tolist()
        return View(self.values, w, h, (du, dv), (left, top, left + width, top + height))

    def recentred(self, step_px: Floats) -> "View":
        """With the principal point moved by (2,), and the origin where it was in the picture."""
        values = self.values.copy()
        values[[U, V]] -= step_px / self.side_px
        du, dv = (step_px + self.principal_offset_px).tolist()
        return replace(self, values=values, principal_offset_px=(du, dv))

    def holds(self, uv_px: Floats) -> Bools:
        """Which pixels (..., 2) are inside `rect`, and not on its border."""
        left, top, w, h = self.rect
        return np.all((uv_px > [left + 1, top + 1]) & (uv_px < [left + w - 2, top + h - 2]), -1)

    @cached_property
    def _nearby(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Poses and radial terms of this view, and then after a small step in each value."""
        values = self.values + _STEPS
        return *_poses(values), values[:, K1]

    @cached_property
    def camera(self) -> Camera:
        rotation, tvec, f, k1 = (part[0] for part in self._nearby)
        rvec = Rotation.from_matrix(rotation).as_rotvec()
        # A radial term that was held at zero comes out of a fit as nearly zero.
        lens = round(float(k1), 5) + 0.0, self.principal_offset_px
        return Camera(rvec, tvec, float(f * self.side_px), self.w, self.h, *lens)

    def track(self, t_s: Floats, values: Floats) -> CameraTrack:
        """The cameras of `values` (n, 8) in this picture, with this view's lens."""
        rotations, tvec, f = _poses(values)
        rvec = Rotation.from_matrix(rotations).as_rotvec()
        lens = self.camera.k1, self.principal_offset_px
        return CameraTrack(t_s, rvec, tvec, f * self.side_px, self.w, self.h, *lens)

    def moved(self, step: Floats) -> "View":
        return replace(self, values=self.values + step)

    def project(self, points_m: Floats) -> Floats:
        """World points (..., 3) to pixels (..., 2)."""
        uv_px = self._pixels(points_m.reshape(-1, 3), *(part[:1] for part in self._nearby))
        return uv_px.reshape(*points_m.shape[:-1], 2)

    def project_each(self, values: Floats, points_m: Floats) -> Floats:
        """Points (n, 3) to pixels (k, n, 2) in this picture, under each of `values` (k, 8)."""
        return self._pixels(points_m, *_poses(values), values[:, K1])

    def lines_each(self, values: Floats, ends_m: Floats) -> Floats:
        """The lines through ends (n, 2, 3) under each of `values` (k, 8), without the radial term.

        A line (k, n, 3) times (u, v, 1) is that pixel's distance from it, positive on the right
        of a line on the court.
        """
        rotations, tvec, f = _poses(values)
        seen = np.einsum("kij,nej->knei", rotations, ends_m) + tvec[:, None, None]
        lines = np.cross(seen[:, :, 0], seen[:, :, 1])
        lines[..., 2] = (
            lines[..., 2] * f[:, None] * self.side_px - lines[..., :2] @ self.principal_px
        )
        return lines / (np.linalg.norm(lines[..., :2], axis=-1, keepdims=True) + 1e-12)

    def linearised(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Points (n, 3) to pixels (n, 2) and their slopes (n, 2, 8) in `values`."""
        uv_px = self._pixels(points_m, *self._nearby)
        return uv_px[0], (uv_px[1:] - uv_px[0]).transpose(1, 2, 0) / _STEP

    def oddness(self) -> tuple[Floats, Floats]:
        """How many standard deviations focal length and horizon are from the usual (2,), and the
        slopes (2, 8) of both."""
        rotations, _, f, _ = self._nearby
        deviations = _deviations(rotations, f)
        return deviations[:, 0], (deviations[:, 1:] - deviations[:, :1]) / _STEP

    def _pixels(self, points_m: Floats, *cameras: Floats) -> Floats:
        rotations, tvec, f, k1 = cameras
        seen = rotations @ points_m.T + tvec[..., None]
        # A wild trial step may put a point behind the lens.
        plane = seen[:, :2] / np.maximum(seen[:, 2:], 1e-3)
        bend = 1 + k1[:, None] * (plane[:, 0] ** 2 + plane[:, 1] ** 2)
        offsets_px = plane * (bend * (f * self.side_px)[:, None])[:, None]
        offsets_px[:, 0] *= self.stretch
        return (offsets_px + self.principal_px[:, None]).transpose(0, 2, 1)


def oddness_each(values: Floats) -> Floats:
    """(k, 2): `View.oddness` for each of `values` (k, 8), without the slopes."""
    rotations, _, f = _poses(values)
    return _deviations(rotations, f).T


def _deviations(rotations: Floats, f: Floats) -> Floats:
    focal = np.log(f / USUAL_FOCAL_SIDES) / LOG_FOCAL_SD
    return np.array([focal, rotations[:, 0, 2] / HORIZON_SD_RAD])


def _poses(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Rotations (k, 3, 3), translations (k, 3) and focal lengths (k,) in longer sides."""
    distance_m = np.exp(values[:, LOG_DISTANCE])
    f = distance_m * np.exp(values[:, LOG_SCALE])
    (ca, ce, _, cr), (sa, se, _, sr) = np.cos(values[:, :U].T), np.sin(values[:, :U].T)
    right, down = np.array([-sa, ca, 0 * ca]), np.array([se * ca, se * sa, -ce])
    facing = np.array([cr * right - sr * down, sr * right + cr * down, [-ce * ca, -ce * sa, -se]])
    ray = np.array([values[:, U], values[:, V], f])
    x, y, z = ray = ray / np.sqrt(np.sum(ray**2, axis=0))
    # The least turn that takes the optical axis to the origin's ray.
    k = 1 / (1 + z)
    aside = np.array([[1 - k * x * x, -k * x * y, x], [-k * x * y, 1 - k * y * y, y], [-x, -y, z]])
    return aside.transpose(2, 0, 1) @ facing.transpose(2, 0, 1), (ray * distance_m).T, f


# The most that one step may change each value, so that a poor start cannot throw the fit away.
LONGEST_STEP = np.array([0.3, 0.15, 0.4, 0.2, 0.2, 0.2, 0.3, 0.1])
_HELD = 1e12
# Added to the diagonal of normal equations, this keeps them regular and holds the radial term.
HOLDING = np.where(np.arange(SIZE) == K1, _HELD, 1e-3)
K1_SD = 0.15


@dataclass(frozen=True, eq=False)
class Correspondences:
    """World points (n, 3), each seen on the line through a pixel (n, 2) with a unit normal (n, 2).

    `weights` (n,) are inverse variances in 1 / px^2.
    """

    points_m: Floats
    uv_px: Floats
    normals: Floats
    weights: Floats

    @classmethod
    def of_points(cls, points_m: Floats, uv_px: Floats, sd_px: float) -> "Correspondences":
        """Points that are known in both directions."""
        normals = np.tile(np.eye(2), (len(points_m), 1))
        weights = np.full(len(normals), sd_px**-2)
        return cls(np.repeat(points_m, 2, axis=0), np.repeat(uv_px, 2, axis=0), normals, weights)

    def __add__(self, other: "Correspondences") -> "Correspondences":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Correspondences(*(np.concatenate(pair) for pair in pairs))

    def weighted(self, factor: float) -> "Correspondences":
        return replace(self, weights=self.weights * factor)

    def misses_px(self, view: View) -> Floats:
        """(n,), along each normal."""
        return np.sum((self.uv_px - view.project(self.points_m)) * self.normals, axis=1)

    def equations(self, view: View, outlier_px: float) -> tuple[Floats, Floats]:
        """The normal equations (8, 8) and (8,) of a step from `view`, under Cauchy's loss."""
        uv_px, slopes = view.linearised(self.points_m)
        misses_px = np.sum((self.uv_px - uv_px) * self.normals, axis=1)
        rows = np.einsum("ni,nij->nj", self.normals, slopes)
        weighted = rows.T * (self.weights / (1 + (misses_px / outlier_px) ** 2))
        return weighted @ rows, weighted @ misses_px


@dataclass(frozen=True, eq=False)
class Belief:
    """A Gaussian over a view's values: its centre and its inverse covariance (8, 8)."""

    view: View
    information: Floats


def prior_equations(view: View, bends: bool = False) -> tuple[Floats, Floats]:
    """The normal equations of what is usual. The radial term is held unless the lens `bends`."""
    deviations, rows = view.oddness()
    matrix, vector = rows.T @ rows + 1e-3 * np.eye(SIZE), -rows.T @ deviations
    matrix[K1, K1] += K1_SD**-2 if bends else _HELD
    vector[K1] -= view.values[K1] * K1_SD**-2 if bends else 0
    return matrix, vector


def fit(
    view: View,
    correspondences: Correspondences,
    outlier_px: float,
    steps: int,
    belief: Belief | None = None,
    bends: bool = False,
) -> View:
    """Gauss-Newton from `view`. A miss of `outlier_px` counts half."""
    for _ in range(steps):
        matrix, vector = correspondences.equations(view, outlier_px)
        usual_matrix, usual_vector = prior_equations(view, bends)
        if belief:
            matrix = matrix + belief.information
            vector = vector + belief.information @ (belief.view.values - view.values)
        step = np.linalg.solve(matrix + usual_matrix, vector + usual_vector)
        length = np.max(np.abs(step) / LONGEST_STEP)
        view = view.moved(step / max(1.0, length))
        if length < 2e-3:
            break
    return view
