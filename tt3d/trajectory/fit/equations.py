"""Normal equations in which each flight is tied only to its neighbours, so cost is linear."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpbsv

from tt3d.domain.arrays import Floats
from tt3d.trajectory.fit.arcs import ARC_SIZE

_COLUMNS = np.arange(ARC_SIZE)
_BAND = np.arange(2 * ARC_SIZE)[:, None] + _COLUMNS


@dataclass
class Equations:
    """A cost, with its gradient and Gauss-Newton curvature by the unknowns of m flights."""

    cost: float
    gradient: Floats
    """(m, 13)."""
    own: Floats
    """(m, 13, 13), the blocks on the diagonal."""
    shared: Floats
    """(m, 13, 13), the blocks left of them; the first is unused."""

    @classmethod
    def empty(cls, count: int) -> "Equations":
        """No terms yet."""
        blocks = (count, ARC_SIZE, ARC_SIZE)
        return cls(0.0, np.zeros(blocks[:2]), np.zeros(blocks), np.zeros(blocks))

    def step(self, damping: Floats) -> Floats:
        """(m, 13), the change that minimises the cost with this (13,) added to the diagonal."""
        columns = np.zeros((len(self.own), 3 * ARC_SIZE, ARC_SIZE))
        columns[:, :ARC_SIZE] = self.own + np.diag(damping)
        columns[:-1, ARC_SIZE : 2 * ARC_SIZE] = self.shared[1:]
        band = columns[:, _BAND, _COLUMNS].transpose(1, 0, 2).reshape(len(_BAND), -1)
        _, step, failure = dpbsv(band, -self.gradient.ravel(), lower=1)
        if failure:
            raise np.linalg.LinAlgError("The rally's equations have no solution.")
        return step.reshape(self.gradient.shape)

    def covariances(self) -> Floats:
        """(m, 13, 13), the diagonal blocks of the inverse."""
        blocks = [np.linalg.inv(self.own[0])]
        for own, shared in zip(self.own[1:], self.shared[1:], strict=True):
            blocks.append(np.linalg.inv(own - shared @ blocks[-1] @ shared.T))
        for k in reversed(range(len(blocks) - 1)):
            gain = blocks[k] @ self.shared[k + 1].T
            blocks[k] = blocks[k] + gain @ blocks[k + 1] @ gain.T
        return np.array(blocks)
