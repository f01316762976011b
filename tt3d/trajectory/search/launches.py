"""Giving a belief a new velocity and spin from a prior, as a racket does."""

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.flight import POSITION, STATE_SIZE, VELOCITY
from tt3d.physics.mixture import Mixture
from tt3d.trajectory.search.beliefs import Beliefs

# Where a prior's density falls below this share of its peak, a hit starts to count as odd.
_ODD_PLACE = 0.01
# A search must not lose a rare stroke, so the components' weights are evened out by this power.
_EVENING = 0.6
_STILL, _MOVING = np.eye(STATE_SIZE), np.diag([1.0, 1, 1, 0, 0, 0], 3)


def drift(duration_s: float) -> Floats:
    """(9, 9), straight flight for a short time."""
    return _STILL + duration_s * _MOVING


def blur_in_time(beliefs: Beliefs, change_m_s: Floats, step_s: float) -> None:
    """Allow for a change of velocity (n, 3) having come at any moment of the last step."""
    beliefs.covariance[:, POSITION, POSITION] += (
        step_s**2 / 12 * change_m_s[:, :, None] * change_m_s[:, None]
    )


class Launches:
    """One prior at both ends, each component as a regression of velocity and spin on position."""

    def __init__(self, prior: Mixture) -> None:
        ends = [prior.at_end(end) for end in (-1, 1)]
        self._weights = prior.weights**_EVENING / np.sum(prior.weights**_EVENING)
        self._means = np.array([mixture.means for mixture in ends])
        self._covariances = np.array([mixture.covariances for mixture in ends])
        places = self._covariances[..., :3, :3]
        self._slopes = np.zeros_like(self._covariances)
        self._slopes[..., :3] = self._covariances[..., :3] @ np.linalg.inv(places)
        self._offsets = self._means - (self._slopes @ self._means[..., None])[..., 0]
        self._scatter = self._covariances - self._slopes @ self._covariances
        self._odd_density = _ODD_PLACE / np.sqrt(np.linalg.det(prior.moments()[1][:3, :3]))

    def from_nowhere(self, step_s: float) -> tuple[Beliefs, Ints]:
        """A belief for each end and component, launched in the last step; its component (n,)."""
        count = len(self._weights)
        born = Beliefs.blank(2 * count)
        born.end[:] = np.repeat([-1, 1], count)
        born.covariance[:] = self._covariances.reshape(born.covariance.shape)
        half = drift(step_s / 2)
        born.transform(self._means.reshape(born.mean.shape) @ half.T, half, np.zeros(1))
        blur_in_time(born, born.mean[:, VELOCITY], step_s)
        born.weigh(np.tile(self._weights, 2))
        return born, np.tile(np.arange(count), 2)

    def branch(self, parents: Beliefs, least: Floats, step_s: float) -> tuple[Beliefs, Ints]:
        """A copy of each parent for each component whose chance there is over `least` (n,).

        Also gives each copy's component (k,).
        """
        side = (parents.end > 0).astype(int)
        place = parents.mean[:, POSITION] - parents.mean[:, VELOCITY] * step_s / 2
        apart = place[:, None] - self._means[side, :, :3]
        spread = self._covariances[side, :, :3, :3] + parents.covariance[:, None, :3, :3]
        distance = np.sum(np.linalg.solve(spread, apart[..., None])[..., 0] * apart, axis=2)
        density = self._weights * np.exp(-distance / 2) / np.sqrt(np.abs(np.linalg.det(spread)))
        shares = density / (density.sum(axis=1)[:, None] + self._odd_density)
        rows, components = (shares > least[:, None]).nonzero()
        children = parents[rows]
        children.weigh(shares[rows, components])
        return children, components

    def strike(self, beliefs: Beliefs, components: Ints, step_s: float) -> None:
        """Hit each ball from its `end`, half a step ago, as its component (n,) does."""
        which, half = ((beliefs.end > 0).astype(int), components), drift(step_s / 2)
        slope = half @ self._slopes[which] @ drift(-step_s / 2)
        mean = (slope @ beliefs.mean[:, :, None])[:, :, 0] + self._offsets[which] @ half.T
        change = mean[:, VELOCITY] - beliefs.mean[:, VELOCITY]
        beliefs.transform(mean, slope, half @ self._scatter[which] @ half.T)
        blur_in_time(beliefs, change, step_s)
