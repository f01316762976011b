"""Checking each net cord against the same rally without it.

To the search a cord is a free change of velocity, which also mends a wrong guess at depth. A false
one on a serve would turn a point into a let.
"""

from dataclasses import replace

import numpy as np

from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.picture import Picture
from tt3d.trajectory.fit.solver import Fit, fit_hypothesis
from tt3d.trajectory.hypothesis import Kind
from tt3d.trajectory.observations import Observations

# A cord has to explain the observations better by this much, in log likelihood.
_WORTH = 10.0
# A rally's cords are rare, and each check fits it again.
_MOST_CHECKS = 3


def drop_needless_cords(fit: Fit, observations: Observations, profile: Profile) -> Fit:
    """The fit without the cords that the picture does not bear out."""
    cords = np.flatnonzero([event.kind == Kind.CORD for event in fit.hypothesis.events])
    for k in cords[:_MOST_CHECKS][::-1]:
        events = fit.hypothesis.events
        flown_on = replace(events[k - 1], state=events[k].state, state_s=events[k].state_s)
        hypothesis = replace(fit.hypothesis, events=(*events[: k - 1], flown_on, *events[k + 1 :]))
        rival = fit_hypothesis(hypothesis, observations, fit.noise, profile)
        picture = Picture(
            observations.between(events[0].t_s, hypothesis.stop_s), fit.noise, fit.arcs
        )
        if picture.cost(rival.arcs) < picture.cost(fit.arcs) + _WORTH:
            fit = rival
    return fit
