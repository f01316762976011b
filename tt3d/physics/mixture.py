"""Gaussian mixtures over the ball's state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from tt3d.domain.arrays import Floats

# What half a turn about Z does to position, velocity and spin.
HALF_TURN = np.tile([-1.0, -1.0, 1.0], 3)


@dataclass(frozen=True, eq=False)
class Mixture:
    """k components over states, for a player at the -Y end unless turned."""

    weights: Floats
    """(k,), summing to 1."""
    means: Floats
    """(k, 9)."""
    covariances: Floats
    """(k, 9, 9)."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Mixture:
        """The inverse of `to_json`."""
        roots = np.zeros((len(fields["weights"]), *2 * [len(fields["means"][0])]))
        roots[:, *np.tril_indices(roots.shape[1])] = fields["roots"]
        return cls(np.array(fields["weights"]), np.array(fields["means"]), roots @ roots.mT)

    def to_json(self) -> dict[str, Any]:
        """Covariances go as Cholesky factors, which stay valid when they are rounded."""
        roots = np.linalg.cholesky(self.covariances)[:, *np.tril_indices(self.means.shape[1])]
        return {
            "weights": self.weights.round(5).tolist(),
            "means": self.means.round(3).tolist(),
            "roots": roots.round(3).tolist(),
        }

    def at_end(self, end: int) -> Mixture:
        """The same for a player at the end with this sign of Y."""
        if end < 0:
            return self
        signs = np.resize(HALF_TURN, self.means.shape[1])
        return Mixture(self.weights, self.means * signs, self.covariances * np.outer(signs, signs))

    def moments(self) -> tuple[Floats, Floats]:
        """The mean (9,) and covariance (9, 9) of the whole mixture."""
        mean = self.weights @ self.means
        apart = self.means - mean
        spread = self.covariances + apart[:, :, None] * apart[:, None, :]
        return mean, np.tensordot(self.weights, spread, 1)

    def surprise(self, state: Floats) -> float:
        """How much less likely a state (9,) is than the tallest component's mean, in log."""
        peaks = np.log(self.weights) - np.linalg.slogdet(self.covariances)[1] / 2
        apart = state - self.means
        squares = np.vecdot(apart, np.linalg.solve(self.covariances, apart[:, :, None])[:, :, 0])
        return float(peaks.max() - logsumexp(peaks - squares / 2))
