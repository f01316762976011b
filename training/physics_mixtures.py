"""Fitting Gaussian mixtures to states of the ball."""

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from tt3d.domain.arrays import Floats
from tt3d.physics.profiles import Mixture

# What a mirror across the centre line does to a state. It makes left-handers of right-handers.
_MIRROR = np.array([-1.0, 1, 1, -1, 1, 1, 1, -1, -1])
_ROUNDS = 40
# Each component is widened by this share of the whole covariance: other players differ a little.
_SMOOTHING = 0.02
# One last component takes the strokes that are like none in the data.
_RARE_SHARE, _RARE_WIDENING = 0.02, 3.0


def fit_mixture(groups: list[tuple[float, Floats]], components: int) -> Mixture:
    """Expectation-maximisation on groups of states (n, 9), each with its share of the weight."""
    states = np.concatenate([group for _, group in groups])
    weights = np.concatenate([np.full(len(group), share / len(group)) for share, group in groups])
    states, weights = np.concatenate([states, states * _MIRROR]), np.tile(weights, 2)
    weights /= weights.sum()
    whole = np.cov(states.T, aweights=weights)
    # Strokes differ in kind by pace and spin along the table, not by the side they are hit from.
    kinds = (states / np.sqrt(np.diag(whole)))[:, _MIRROR > 0]
    shares = np.eye(components)[kmeans2(kinds, components, minit="++", rng=0)[1]]
    for _ in range(_ROUNDS):
        claimed = shares * weights[:, None]
        mass = claimed.sum(axis=0)
        means = claimed.T @ states / mass[:, None]
        apart = states - means[:, None]
        covariances = (apart * (claimed / mass).T[..., None]).mT @ apart + _SMOOTHING * whole
        distances = np.sum(apart @ np.linalg.inv(covariances) * apart, axis=2)
        shares = softmax(np.log(mass) - (distances.T + np.linalg.slogdet(covariances)[1]) / 2, 1)
    return Mixture(mass, means, covariances)


def blend(parts: list[tuple[float, Mixture]]) -> Mixture:
    """Several mixtures, each with its share, and one wide component for all that they miss."""
    mixture = Mixture(
        np.concatenate([share * part.weights for share, part in parts]),
        np.concatenate([part.means for _, part in parts]),
        np.concatenate([part.covariances for _, part in parts]),
    )
    mean, covariance = mixture.moments()
    return Mixture(
        np.append(mixture.weights * (1 - _RARE_SHARE), _RARE_SHARE),
        np.vstack([mixture.means, mean]),
        np.concatenate([mixture.covariances, [_RARE_WIDENING * covariance]]),
    )


def single(mean: list[float], sd: list[float]) -> Mixture:
    """One Gaussian with independent axes."""
    return Mixture(np.ones(1), np.array([mean], dtype=float), np.diag(np.square(sd))[None])
