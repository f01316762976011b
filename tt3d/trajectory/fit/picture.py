"""The part of the cost that compares the path with the picture: positions and blur streaks."""

from dataclasses import fields
from functools import cache

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.batch import Batched
from tt3d.physics.flight import smooth_norm
from tt3d.trajectory.fit.arcs import Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.noise import TAILS, Noise, noise_of_misses, with_angles, with_lengths
from tt3d.trajectory.observations import Observations

# Which of an observation's four errors count as one: position (two), streak angle, streak length.
_GROUPS = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
# A flight bends to absorb about this many of its observations' errors.
_ABSORBED = 3.5
# This many standard deviations from the path, it is not the ball; a first guess is rougher.
STRAY_SD, _FIRST_STRAY_SD = 10.0, 30.0
_FEWEST_STREAKS = 5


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
