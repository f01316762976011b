"""The part of the cost that joins each flight to the one before it: bounce, net or racket."""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.flight import POSITION, STATE_SIZE, VELOCITY
from tt3d.physics.profiles import Profile
from tt3d.trajectory.contacts import (
    NET_HOP_M_S,
    NET_KEPT,
    NET_KINDS,
    bounce_scatter,
    bounce_wildness,
    disturbance_sd_m_s2,
    net_heights_m,
    net_scatter,
)
from tt3d.trajectory.fit.arcs import DISTURBANCE, STATE, TIME, Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.hypothesis import Hypothesis, Kind

# In ball radii: how far a flight may start from the last one's end, or outside its bounds.
_JOINT_RADII, _BOUND_RADII = 0.2, 0.25
# How far an event may move from where the search put it. The first has nothing else to hold it.
TIME_SD_S, FIRST_TIME_SD_S = 0.08, 0.005


class Links:
    """For each of m flights, what its start owes to the previous arrival and to the rules."""

    def __init__(self, hypothesis: Hypothesis, start: Floats, profile: Profile) -> None:
        count, radius_m = len(hypothesis.events), profile.model.radius_m
        kinds = np.array([event.kind for event in hypothesis.events])
        self._bounces = np.flatnonzero(kinds[1:] == Kind.BOUNCE)
        # The start should be `kept` times the arrival, plus `added`, with this precision.
        self._kept, self._added = np.ones((count, STATE_SIZE)), np.zeros((count, STATE_SIZE))
        self._precision = np.zeros((count, STATE_SIZE, STATE_SIZE))
        self._precision[1:, POSITION, POSITION] = np.eye(3) / (_JOINT_RADII * radius_m) ** 2
        wildness = bounce_wildness(start[self._bounces + 1], profile)[:, None, None]
        self._precision[self._bounces + 1, 3:, 3:] = (
            np.linalg.inv(bounce_scatter(profile)) / wildness
        )
        self._low, self._high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
        self._stiffness = np.full(start.shape, (_BOUND_RADII * radius_m) ** -2)
        for k, event in enumerate(hypothesis.events):
            if event.kind == Kind.BOUNCE:
                self._bound_to_surface(k, profile)
            elif event.kind in NET_KINDS:
                self._bound_to_net(k, event.kind, start[k - 1], profile)
        self._low[:, DISTURBANCE] = self._high[:, DISTURBANCE] = 0.0
        self._stiffness[:, DISTURBANCE] = (
            disturbance_sd_m_s2(start[:, VELOCITY], profile)[:, None] ** -2
        )
        self._low[:, TIME] = self._high[:, TIME] = start[:, TIME]
        self._stiffness[:, TIME] = TIME_SD_S**-2
        self._stiffness[0, TIME] = FIRST_TIME_SD_S**-2

    def _bound_to_surface(self, k: int, profile: Profile) -> None:
        court, radius_m = profile.sport.court, profile.model.radius_m
        self._high[k, POSITION] = court.width_m / 2, court.length_m / 2, radius_m
        self._low[k, POSITION] = -court.width_m / 2, -court.length_m / 2, radius_m
        self._stiffness[k, :2] = profile.habits.margin_m**-2

    def _bound_to_net(self, k: int, kind: Kind, incoming: Floats, profile: Profile) -> None:
        contact = int(kind == Kind.NET)
        self._kept[k, 3:], self._added[k, 5] = NET_KEPT[contact], NET_HOP_M_S[contact]
        sd = net_scatter(np.array([contact]), incoming[None, VELOCITY])[0]
        self._precision[k, 3:, 3:] = np.diag(sd**-2)
        self._low[k, 1] = self._high[k, 1] = 0.0
        self._low[k, 2], self._high[k, 2] = net_heights_m(profile)[contact]
        self._stiffness[k, POSITION] = profile.habits.margin_m**-2

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add the bounds on each flight's unknowns, and its tie to the one before."""
        unknowns = arcs.unknowns
        excess = unknowns - np.clip(unknowns, self._low, self._high)
        stiffness = self._stiffness * ((unknowns <= self._low) | (unknowns >= self._high))
        equations.cost += float(np.sum(stiffness * excess**2)) / 2
        equations.gradient += stiffness * excess
        np.einsum("kii->ki", equations.own)[:] += stiffness

        arrivals, slopes = arcs.arrivals(self._bounces)
        gaps = unknowns[1:, STATE] - self._kept[1:] * arrivals[:-1] - self._added[1:]
        by_previous = -self._kept[1:, :, None] * slopes[:-1]
        by_own = np.zeros_like(by_previous)
        by_own[:, :, STATE] = np.eye(STATE_SIZE)
        by_own[:, :, TIME] = -by_previous[:, :, TIME]
        pulls = self._precision[1:] @ gaps[:, :, None]
        equations.cost += float(np.sum(pulls[:, :, 0] * gaps)) / 2
        equations.gradient[:-1] += (by_previous.mT @ pulls)[:, :, 0]
        equations.gradient[1:] += (by_own.mT @ pulls)[:, :, 0]
        weighed = self._precision[1:] @ by_previous
        equations.own[:-1] += by_previous.mT @ weighed
        equations.own[1:] += by_own.mT @ self._precision[1:] @ by_own
        equations.shared[1:] += by_own.mT @ weighed
