"""The terms of the fit's cost: the picture, the contacts, what players do, and the net."""

from dataclasses import fields
from functools import cache

import casadi as ca
import numpy as np
from scipy.special import softmax

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.flight import POSITION, STATE_SIZE, VELOCITY, Batched, smooth_norm
from tt3d.physics.impacts import Racket
from tt3d.physics.profiles import Mixture, Profile
from tt3d.trajectory.fit.arcs import DISTURBANCE, STATE, TIME, Arcs, Equations
from tt3d.trajectory.hypothesis import (
    NET_EVENTS,
    NET_HOP_M_S,
    NET_KEPT,
    EventType,
    Hypothesis,
    bounce_scatter,
    bounce_wildness,
    disturbance_sd_m_s2,
    net_heights_m,
    net_scatter,
)
from tt3d.trajectory.observations import (
    TAILS,
    Noise,
    Observations,
    noise_of_misses,
    with_angles,
    with_lengths,
)

# Which of an observation's four errors count as one: position (two), streak angle, streak length.
_GROUPS = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
# A flight bends to absorb about this many of its observations' errors.
_ABSORBED = 3.5
# This many standard deviations from the path, it is not the ball; a first guess is rougher.
STRAY_SD, _FIRST_STRAY_SD = 10.0, 30.0
_FEWEST_STREAKS = 5

# In ball radii: how far a flight may start from the last one's end, or outside its bounds.
_JOINT_RADII, _BOUND_RADII = 0.2, 0.25
# How far an event may move from where the search put it. The first has nothing else to hold it.
TIME_SD_S, FIRST_TIME_SD_S = 0.08, 0.005

# A stand-in never claims less than this share of the whole mixture's precision.
_LEAST_PRECISION = 0.3

# Degrees of freedom of Student's t: an edge of the racket, or a finger, obeys neither relation.
_TAILS = 4.0

_SHARES = np.linspace(0, 0.999, 25)


@cache
def _compare() -> Batched:
    motion, row = ca.SX.sym("motion", 6), ca.SX.sym("row", 19)
    noise = ca.SX.sym("noise", len(fields(Noise)))
    position_px, timing_s, angle_rad, sideways, length_px, half_exposure = ca.vertsplit(noise)
    projection, drift, normal = ca.reshape(row[:12], 4, 3).T, row[12:14], row[14:16]
    length, has_angle, has_length = ca.vertsplit(row[16:])
    seen, moving = projection @ ca.vertcat(motion[:3], 1), projection[:, :3] @ motion[3:]
    depth = ca.fmax(seen[2], 0.1)
    offset = seen[:2] / depth
    flow = (moving[:2] - offset * moving[2]) / depth + drift
    # The slip is sized by an earlier round's flow, or the ball could excuse misses by hurrying.
    sized = ca.SX.sym("sized", 2)
    slip_px = timing_s * sized
    lengthwise = ca.sqrt(position_px**2 + ca.sumsqr(slip_px))
    excused = slip_px * ca.dot(slip_px, offset) / (lengthwise * (lengthwise + position_px))
    errors = ca.vertcat(
        (offset - excused) / position_px,
        has_angle * ca.dot(normal, flow) / ca.sqrt(angle_rad**2 * ca.sumsqr(flow) + sideways**2),
        has_length * (half_exposure * smooth_norm(flow) - length) / length_px,
    )
    return Batched([motion, row, sized, noise], [errors, ca.jacobian(errors, motion), offset, flow])


class Picture:
    """The observations of one rally, with the noise that they are thought to have."""

    def __init__(self, observations: Observations, noise: Noise, arcs: Arcs) -> None:
        self.observations, self.noise = observations, noise
        self._has = np.isfinite([observations.blur_normal[:, 0], observations.blur_px]).T
        self._rows = np.nan_to_num(
            np.column_stack(
                [
                    observations.projections.reshape(-1, 12),
                    observations.drift_px_s,
                    observations.blur_normal,
                    observations.blur_px,
                    self._has,
                ]
            )
        )
        self._stray_tail = 1 + _FIRST_STRAY_SD**2 / TAILS
        self._flow_px_s: Floats = np.zeros((len(observations), 2))
        self._flow_px_s = self._errors(arcs.motion(observations.t_s))[-1]

    def _errors(self, motion: Floats) -> list[Floats]:
        noise = np.minimum(list(vars(self.noise).values()), 1e6)
        return _compare()(motion, self._rows, self._flow_px_s, noise)

    def each(self, arcs: Arcs) -> tuple[float, Ints, Floats, Floats]:
        """The cost, and each observation's flight (n,), curvature (n, 13, 13), gradient (n, 13)."""
        flights = arcs.flights_at(self.observations.t_s)
        motion, slopes = arcs.motion_and_slopes(self.observations.t_s, flights)
        errors, by_motion, *_ = self._errors(motion)
        tails, power = 1 + errors**2 @ _GROUPS / TAILS, TAILS + _GROUPS.sum(axis=0)
        is_stray = tails[:, 0] > self._stray_tail
        tails[is_stray] = self._stray_tail, 1.0, 1.0
        cost = float(np.sum(np.log(tails) @ power)) / 2
        tails[is_stray] = np.inf
        slopes = by_motion @ slopes
        weighed = (slopes * ((power / TAILS / tails) @ _GROUPS.T)[:, :, None]).mT
        return cost, flights, weighed @ slopes, (weighed @ errors[:, :, None])[:, :, 0]

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add the cost of every observation to the flight that it belongs to."""
        cost, flights, curvatures, pulls = self.each(arcs)
        equations.cost += cost
        firsts = np.append(True, flights[1:] != flights[:-1]).nonzero()[0]
        equations.own[flights[firsts]] += np.add.reduceat(curvatures, firsts)
        equations.gradient[flights[firsts]] += np.add.reduceat(pulls, firsts)

    def cost(self, arcs: Arcs) -> float:
        """The negative log likelihood of the observations, up to a constant."""
        return self.each(arcs)[0]

    def misses(self, arcs: Arcs) -> Floats:
        """(n,), the distance from each observation to the path, in standard deviations."""
        return np.linalg.norm(self._errors(arcs.motion(self.observations.t_s))[0][:, :2], axis=1)

    def learn_noise(self, arcs: Arcs) -> None:
        """Estimate the noise, and the exposure time, from how the observations sit with a path."""
        errors, _, misses_px, flow = self._errors(arcs.motion(self.observations.t_s))
        is_ball = np.vecdot(errors[:, :2], errors[:, :2]) < STRAY_SD**2
        free = max(1 - _ABSORBED * len(arcs) / (2 * is_ball.sum() + 1), 0.3)
        noise = noise_of_misses(misses_px / np.sqrt(free), flow)
        angled, measured = (self._has & is_ball[:, None]).T
        if angled.sum() >= _FEWEST_STREAKS:
            noise = with_angles(noise, flow[angled], self.observations.blur_normal[angled])
        if measured.sum() >= _FEWEST_STREAKS:
            noise = with_lengths(noise, flow[measured], self.observations.blur_px[measured])
        self.noise, self._flow_px_s, self._stray_tail = noise, flow, 1 + STRAY_SD**2 / TAILS


class Contacts:
    """For each of m flights, what its start owes to the previous arrival and to the rules."""

    def __init__(self, hypothesis: Hypothesis, start: Floats, profile: Profile) -> None:
        count, radius_m = len(hypothesis.events), profile.model.radius_m
        kinds = np.array([event.kind for event in hypothesis.events])
        self._bounces = np.flatnonzero(kinds[1:] == EventType.BOUNCE)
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
            if event.kind == EventType.BOUNCE:
                self._bound_to_surface(k, profile)
            elif event.kind in NET_EVENTS:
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

    def _bound_to_net(self, k: int, kind: EventType, incoming: Floats, profile: Profile) -> None:
        contact = int(kind == EventType.NET)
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


class Hits:
    """The Gaussian stand-ins for the priors of one hypothesis.

    Least squares needs one Gaussian for each. Expectation propagation finds the one that gives the
    same posterior mean and covariance as the whole mixture would.
    """

    def __init__(self, hypothesis: Hypothesis, profile: Profile) -> None:
        self._flights = [
            k for k, event in enumerate(hypothesis.events) if event.kind >= EventType.TOSS
        ]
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


@cache
def _compare_spins(racket: Racket) -> Batched:
    before, after = ca.SX.sym("before", STATE_SIZE), ca.SX.sym("after", STATE_SIZE)
    misses = racket.misses(before, after)
    return Batched(
        [before, after], [misses, ca.jacobian(misses, before), ca.jacobian(misses, after)]
    )


class Rackets:
    """The hits of one hypothesis whose incoming ball is part of it."""

    def __init__(self, hypothesis: Hypothesis, racket: Racket) -> None:
        kinds = np.array([event.kind for event in hypothesis.events])
        self._flights, self._compare = (
            np.flatnonzero(kinds[1:] == EventType.HIT) + 1,
            _compare_spins(racket),
        )

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add each hit's misses to its own flight and to the one before."""
        own, previous = self._flights, self._flights - 1
        arrivals, slopes = arcs.arrivals(own[:0])
        misses, by_before, by_after = self._compare(arrivals[previous], arcs.unknowns[own, STATE])
        by_previous = by_before @ slopes[previous]
        by_own = np.zeros_like(by_previous)
        by_own[:, :, STATE], by_own[:, :, TIME] = by_after, -by_previous[:, :, TIME]
        tails = 1 + misses**2 / _TAILS
        equations.cost += (_TAILS + 1) / 2 * float(np.log(tails).sum())
        weights = ((_TAILS + 1) / _TAILS / tails)[:, :, None]
        for flights, rows in ((previous, by_previous), (own, by_own)):
            equations.gradient[flights] += np.sum(rows * weights * misses[:, :, None], axis=1)
            equations.own[flights] += rows.mT @ (weights * rows)
        equations.shared[own] += by_own.mT @ (weights * by_previous)


class Clearances:
    """The moments at which an earlier fit has a good ball cross the net too low."""

    def __init__(self, hypothesis: Hypothesis, arcs: Arcs, profile: Profile) -> None:
        court, kinds = profile.sport.court, [event.kind for event in hypothesis.events]
        self._least_m = court.net_height_m + profile.model.radius_m
        self._sd_m = profile.habits.margin_m / 2
        good = [k for k in range(len(arcs) - 1) if kinds[k + 1] == EventType.BOUNCE]
        good = [
            k
            for k in good
            if kinds[k] != EventType.CORD and arcs.unknowns[k, 1] * arcs.unknowns[k + 1, 1] < 0
        ]
        times_s = arcs.start_s[good, None] + arcs.duration_s[good, None] * _SHARES
        motion = arcs.motion(times_s.ravel()).reshape(*times_s.shape, 6)
        nearest = np.arange(len(good)), np.abs(motion[:, :, 1]).argmin(axis=1)
        x, y, z, _, forward, up = motion[nearest].T
        is_low = (z - y * up / forward < self._least_m) & (np.abs(x) < court.net_width_m / 2)
        self._flights, self._t_s = np.array(good, dtype=int)[is_low], times_s[nearest][is_low]
        self._climbs = (up / forward)[is_low]

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add the height that each of those balls still lacks at the net."""
        if len(self._flights) == 0:
            return
        motion, slopes = arcs.motion_and_slopes(self._t_s, self._flights)
        lack = (
            np.minimum(motion[:, 2] - motion[:, 1] * self._climbs - self._least_m, 0) / self._sd_m
        )
        rows = (
            (slopes[:, 2] - slopes[:, 1] * self._climbs[:, None]) * (lack < 0)[:, None] / self._sd_m
        )
        equations.cost += float(lack @ lack) / 2
        equations.gradient[self._flights] += rows * lack[:, None]
        equations.own[self._flights] += rows[:, :, None] * rows[:, None]
