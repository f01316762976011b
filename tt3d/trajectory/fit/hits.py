"""The part of the cost that says what players do: a mixture prior on each flight off a racket.

Least squares needs one Gaussian for each. Expectation propagation finds the one that gives the
same posterior mean and covariance as the whole mixture would.
"""

import numpy as np
from scipy.special import softmax

from tt3d.domain.arrays import Floats
from tt3d.physics.mixture import Mixture
from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.arcs import STATE, Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.hypothesis import Hypothesis, Kind

# A stand-in never claims less than this share of the whole mixture's precision.
_LEAST_PRECISION = 0.3


class Hits:
    """The Gaussian stand-ins for the priors of one hypothesis."""

    def __init__(self, hypothesis: Hypothesis, profile: Profile) -> None:
        self._flights = [k for k, event in enumerate(hypothesis.events) if event.kind >= Kind.TOSS]
        self._priors = [
            profile.priors[event.kind.name.lower()].at_end(event.end)
            for event in (hypothesis.events[k] for k in self._flights)
        ]
        means, covariances = zip(*(prior.moments() for prior in self._priors), strict=True)
        self._means, self._precisions = np.array(means), np.linalg.inv(covariances)
        self._roots = np.linalg.cholesky(covariances)

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add each stand-in to its flight."""
        apart = arcs.unknowns[self._flights, STATE] - self._means
        pulls = (self._precisions @ apart[:, :, None])[:, :, 0]
        equations.cost += float(np.sum(pulls * apart)) / 2
        equations.gradient[self._flights, STATE] += pulls
        equations.own[self._flights, STATE, STATE] += self._precisions

    def cost_error(self, arcs: Arcs) -> float:
        """The priors' own cost less the stand-ins'. A stand-in has the right slope, but its level
        can be out by a hundred, so fits cannot be compared without this."""
        stood_in = Equations.empty(len(arcs))
        self.add_to(stood_in, arcs)
        states = arcs.unknowns[self._flights, STATE]
        return sum(map(Mixture.surprise, self._priors, states)) - stood_in.cost

    def refine(self, arcs: Arcs, covariances: Floats) -> None:
        """Choose the stand-ins anew, given a fit that was made with the present ones."""
        for i, (k, prior) in enumerate(zip(self._flights, self._priors, strict=True)):
            state, root = arcs.unknowns[k, STATE], self._roots[i]
            # What the rest of the rally says of this hit, in information form about the fit.
            precision = np.linalg.inv(covariances[k, STATE, STATE]) - self._precisions[i]
            pull = self._precisions[i] @ (state - self._means[i])
            shift, covariance = _posterior(prior, state, precision, pull).moments()
            sizes, axes = np.linalg.eigh(root.T @ (np.linalg.inv(covariance) - precision) @ root)
            axes = np.linalg.solve(root.T, axes)
            own = self._precisions[i] = axes * np.maximum(sizes, _LEAST_PRECISION) @ axes.T
            self._means[i] = state + np.linalg.solve(own, (precision + own) @ shift - pull)


def _posterior(prior: Mixture, centre: Floats, precision: Floats, pull: Floats) -> Mixture:
    """The prior times a Gaussian likelihood; states are taken from the centre."""
    means, own = prior.means - centre, np.linalg.inv(prior.covariances)
    own_pulls = (own @ means[:, :, None])[:, :, 0]
    covariances = np.linalg.inv(own + precision)
    shifts = (covariances @ (own_pulls + pull)[:, :, None])[:, :, 0]
    fits = np.sum(shifts * (own_pulls + pull) - means * own_pulls, axis=1)
    volumes = np.linalg.slogdet(covariances @ own)[1]
    return Mixture(softmax(np.log(prior.weights) + (fits + volumes) / 2), shifts, covariances)
