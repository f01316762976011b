"""Robust least squares of a view against measured pixels."""

from dataclasses import dataclass, replace

import numpy as np

from tt3d.calibration.fit.view import K1, SIZE, View
from tt3d.domain.arrays import Floats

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
