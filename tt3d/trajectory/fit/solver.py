"""Fitting a hypothesis's flights to its observations by Levenberg-Marquardt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.flight import SPIN, STATE_SIZE, VELOCITY, Batched, advance
from tt3d.physics.models import BallModel
from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.arcs import ARC_SIZE, STATE, TIME, Arcs, Equations
from tt3d.trajectory.fit.costs import Clearances, Contacts, Hits, Picture, Rackets
from tt3d.trajectory.fit.spins import reported_spins, with_other_serve_spin, with_usual_backspin
from tt3d.trajectory.hypothesis import Hypothesis
from tt3d.trajectory.observations import Noise, Observations

_MOST_STEPS = 10
# Each round chooses the priors' stand-ins anew. The second takes a tenth off the error of topspin.
_PRIOR_ROUNDS = 2
# A round ends when a step would lower the negative log likelihood of a flight by less than this.
_SETTLED = 0.03
# The first round takes the noise for this much larger, lest a rough start make strays of all.
_FIRST_WIDENING = 1.5
# Steps of these sizes are about equally bold: position, velocity, spin, disturbance and time.
_STRIDES = np.append(np.repeat([0.3, 2.0, 150.0, 2.0], 3), 0.03)
_SHORTEST_FLIGHT_S = 0.015
_ON_PATH_SD = 4.0
# A path goes on for this long after the ball was last seen.
_GUESSED_S = 0.3
# Topspin is read from grip and lift, which differ between tables and balls more than the fit's
# own errors allow. With this much added, nine in ten measured topspins are within their interval.
_SPIN_SD_RAD_S, _TOPSPIN_SD_SHARE = 45.0, 0.16
# The same for sidespin and for positions.
_SIDESPIN_SD_RAD_S, _POSITION_WIDENING = 28.0, 1.08

# Assumed: an observation off the path may lie anywhere within about so many pixels, the ball
# crosses the picture at about this speed, and an event's freedom costs this much.
_ASTRAY_PX, _FLOW_PX_S, _EVENT_PRICE = 20.0, 600.0, 5.0
CLEARLY_BETTER = 15.0
"""One reading of some video replaces the usual one if its likelihood is this much higher."""


class _Term(Protocol):
    def add_to(self, equations: Equations, arcs: Arcs) -> None: ...


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted flights of a hypothesis."""

    hypothesis: Hypothesis
    arcs: Arcs
    covariances: Floats
    """(m, 13, 13), of each flight's unknowns."""
    seen_s: Floats
    """(n,), the times of the observations."""
    misses: Floats
    """(n,), from each observation to the path, in standard deviations."""
    noise: Noise
    picture: Picture
    equations: Equations
    """Of all the terms, at these flights."""
    spins_rad_s: Floats
    """(m, 3), of each flight as it is reported."""

    @property
    def on_path_s(self) -> Floats:
        """The times of the observations that confirm the path."""
        return self.seen_s[self.misses < _ON_PATH_SD]

    @property
    def stop_s(self) -> float:
        """Where the path ends: with its hypothesis, or sooner if the last flight is long unseen."""
        last_s = self.on_path_s.max(initial=self.arcs.start_s[-1])
        return min(self.hypothesis.stop_s, float(last_s) + _GUESSED_S)

    def position_sd_m(self, t_s: Floats) -> Floats:
        """(n, 3), along each axis."""
        flights = self.arcs.flights_at(t_s)
        slopes = self.arcs.motion_and_slopes(t_s, flights)[1][:, :3]
        variances = np.sum(slopes @ self.covariances[flights] * slopes, axis=2)
        return _POSITION_WIDENING * np.sqrt(variances)

    def spin_covariances(self) -> Floats:
        """(m, 3, 3), of each flight's spin, with what the model of grip and lift leaves out."""
        unknowns = self.arcs.unknowns
        axes = np.cross([0, 0, 1], unknowns[:, VELOCITY])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True) + 1e-9
        topspin = np.maximum(np.vecdot(axes, unknowns[:, SPIN]), 0)
        unmodelled = axes * np.hypot(_SPIN_SD_RAD_S, _TOPSPIN_SD_SHARE * topspin)[:, None]
        fitted = self.covariances[:, SPIN, SPIN] + np.diag([0, 0, _SIDESPIN_SD_RAD_S**2])
        return fitted + unmodelled[:, :, None] * unmodelled[:, None]


@cache
def _rewinder(model: BallModel) -> Batched:
    state, duration = ca.SX.sym("state", STATE_SIZE), ca.SX.sym("duration")
    return Batched([state, duration], [advance(state, duration, model, steps=3)])


def first_guess(hypothesis: Hypothesis, model: BallModel) -> Floats:
    """Gives the unknowns (m, 13) from which the fit of a hypothesis starts."""
    unknowns = np.zeros((len(hypothesis.events), ARC_SIZE))
    unknowns[:, TIME] = [event.t_s for event in hypothesis.events]
    states = np.array([event.state for event in hypothesis.events])
    back_s = np.array([[event.t_s - event.state_s] for event in hypothesis.events])
    unknowns[:, STATE] = _rewinder(model)(states, back_s)[0]
    return unknowns


def _in_order(unknowns: Floats) -> Floats:
    spacing = _SHORTEST_FLIGHT_S * np.arange(len(unknowns))
    unknowns[:, TIME] = np.maximum.accumulate(unknowns[:, TIME] - spacing) + spacing
    return unknowns


def _descend(arcs: Arcs, terms: Sequence[_Term], model: BallModel) -> tuple[Arcs, Equations]:
    def assess(trial: Arcs) -> Equations:
        equations = Equations.empty(len(trial))
        for term in terms:
            term.add_to(equations, trial)
        return equations

    equations, damping = assess(arcs), 0.1
    for _ in range(_MOST_STEPS):
        step = equations.step(damping / _STRIDES**2)
        if -np.sum(step * equations.gradient) / 2 < _SETTLED * len(arcs):
            break
        trial = Arcs(_in_order(arcs.unknowns + step), arcs.stop_s, model)
        tried = assess(trial)
        if tried.cost < equations.cost:
            arcs, equations, damping = trial, tried, damping / 5
        else:
            damping = max(damping * 10, 10.0)
    return arcs, equations


def fit_hypothesis(
    hypothesis: Hypothesis, observations: Observations, noise: Noise, profile: Profile
) -> Fit:
    """Finds the flights that best explain a hypothesis's observations, with their uncertainty."""
    model = profile.model
    arcs = Arcs(first_guess(hypothesis, model), hypothesis.stop_s, model)
    observations = observations.between(hypothesis.events[0].t_s, hypothesis.stop_s)
    picture = Picture(
        observations, replace(noise, position_px=_FIRST_WIDENING * noise.position_px), arcs
    )
    hits = Hits(hypothesis, profile)
    contacts = Contacts(hypothesis, arcs.unknowns, profile)
    terms: list[_Term] = [picture, contacts, hits]
    arcs, equations = _descend(arcs, terms, model)
    if (other := with_other_serve_spin(hypothesis, arcs.unknowns, profile)) is not None:
        rival = _descend(Arcs(other, arcs.stop_s, model), terms, model)
        arcs, equations = min((arcs, equations), rival, key=lambda pair: pair[1].cost)
    # With a path in hand, the noise, the kind of each stroke and the net can be judged.
    picture.learn_noise(arcs)
    terms.append(Clearances(hypothesis, arcs, profile))
    terms += [Rackets(hypothesis, profile.racket)] if profile.racket else []
    arcs = Arcs(with_usual_backspin(hypothesis, arcs.unknowns, profile), arcs.stop_s, model)
    for _ in range(_PRIOR_ROUNDS):
        hits.refine(arcs, equations.covariances())
        arcs, equations = _descend(arcs, terms, model)
    equations.cost += hits.cost_error(arcs)
    return Fit(
        hypothesis,
        arcs,
        equations.covariances(),
        observations.t_s,
        picture.misses(arcs),
        picture.noise,
        picture,
        equations,
        reported_spins(hypothesis, arcs.unknowns, profile),
    )


def likelihood(fits: list[Fit]) -> float:
    """Gives the log of how much likelier the observations are with these flights than without."""
    return sum(map(_gain, fits))


def _gain(fit: Fit) -> float:
    across_px = fit.noise.position_px
    area_px2 = across_px * np.hypot(across_px, fit.noise.timing_s * _FLOW_PX_S)
    gains = np.maximum(np.log(_ASTRAY_PX**2 / area_px2) - fit.misses**2 / 2, 0)
    strain = fit.equations.cost - fit.picture.cost(fit.arcs)
    return float(gains.sum() - strain - _EVENT_PRICE * len(fit.arcs))
