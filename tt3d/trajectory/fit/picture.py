"""The part of the cost that compares the path with the picture: positions and blur streaks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.batch import Batched
from tt3d.physics.flight import smooth_norm
from tt3d.trajectory.fit.arcs import Arcs
from tt3d.trajectory.fit.equations import Equations
from tt3d.trajectory.sightings import Sightings

# Errors are Student's t with these degrees of freedom, so that a stray has no pull.
_TAILS = 8.0
# Which of a sighting's four errors count as one: position (two), the streak's angle, its length.
_GROUPS = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
# Below this, the camera's error matters more than the detector's.
_LEAST_NOISE_PX = 0.6
# The search's estimate of the noise weighs as much as this many errors.
_EARLIER_ERRORS = 6
# A streak's angle errs by a constant, and by more when the ball is slower than some speed.
_ANGLE_GRID = np.array(
    [(rad, px_s) for rad in (0.05, 0.075, 0.11, 0.17, 0.3, 1.0) for px_s in (4, 12, 30, 80, 200)]
)
_LEAST_LENGTH_PX = 0.5
_FEWEST_STREAKS = 5


@dataclass(frozen=True)
class Noise:
    """The standard deviations of a track's errors. Infinite ones turn their measurement off."""

    position_px: float
    angle_rad: float = np.inf
    sideways_px_s: float = 1.0
    length_px: float = np.inf
    half_exposure_s: float = 0.0


@cache
def _compare() -> Batched:
    motion, row = ca.SX.sym("motion", 6), ca.SX.sym("row", 19)
    position_px, angle_rad, sideways, length_px, half_exposure = ca.vertsplit(
        noise := ca.SX.sym("noise", 5)
    )
    projection, drift, normal = ca.reshape(row[:12], 4, 3).T, row[12:14], row[14:16]
    length, has_angle, has_length = ca.vertsplit(row[16:])
    seen, moving = projection @ ca.vertcat(motion[:3], 1), projection[:, :3] @ motion[3:]
    depth = ca.fmax(seen[2], 0.1)
    offset = seen[:2] / depth
    flow = (moving[:2] - offset * moving[2]) / depth + drift
    errors = ca.vertcat(
        offset / position_px,
        has_angle * ca.dot(normal, flow) / ca.sqrt(angle_rad**2 * ca.sumsqr(flow) + sideways**2),
        has_length * (half_exposure * smooth_norm(flow) - length) / length_px,
    )
    return Batched([motion, row, noise], [errors, ca.jacobian(errors, motion), flow])


class Picture:
    """The sightings of one rally, with the noise that they are thought to have."""

    def __init__(self, sightings: Sightings, noise: Noise) -> None:
        self.sightings, self.noise = sightings, noise
        self._has = np.isfinite([sightings.blur_normal[:, 0], sightings.blur_px]).T
        self._rows = np.nan_to_num(
            np.column_stack(
                [
                    sightings.projections.reshape(-1, 12),
                    sightings.drift_px_s,
                    sightings.blur_normal,
                    sightings.blur_px,
                    self._has,
                ]
            )
        )

    def _errors(self, motion: Floats) -> list[Floats]:
        return _compare()(motion, self._rows, np.minimum(list(vars(self.noise).values()), 1e6))

    def add_to(self, equations: Equations, arcs: Arcs) -> None:
        """Add the cost of every sighting to the flight that it belongs to."""
        flights = arcs.flights_at(self.sightings.t_s)
        motion, slopes = arcs.motion_and_slopes(self.sightings.t_s, flights)
        errors, by_motion, _ = self._errors(motion)
        tails, power = 1 + errors**2 @ _GROUPS / _TAILS, _TAILS + _GROUPS.sum(axis=0)
        equations.cost += float(np.sum(np.log(tails) @ power)) / 2
        slopes = by_motion @ slopes
        weighed = (slopes * ((power / _TAILS / tails) @ _GROUPS.T)[:, :, None]).mT
        firsts = np.append(True, flights[1:] != flights[:-1]).nonzero()[0]
        equations.own[flights[firsts]] += np.add.reduceat(weighed @ slopes, firsts)
        pulls = (weighed @ errors[:, :, None])[:, :, 0]
        equations.gradient[flights[firsts]] += np.add.reduceat(pulls, firsts)

    def misses_px(self, arcs: Arcs) -> Floats:
        """(n,), the distance from each sighting to the path."""
        errors = self._errors(arcs.motion(self.sightings.t_s))[0]
        return np.linalg.norm(errors[:, :2], axis=1) * self.noise.position_px

    def learn_noise(self, arcs: Arcs, earlier_px: float) -> None:
        """Estimate the noise, and the exposure time, from how the sightings sit with a path."""
        errors, _, flow = self._errors(arcs.motion(self.sightings.t_s))
        squares = np.sum(errors[:, :2] ** 2, axis=1) * self.noise.position_px**2
        is_ball = squares < max(8 * np.median(squares), 12 * earlier_px**2)
        # Each flight bends to absorb about this many of the errors.
        free = max(2 * is_ball.sum() - 3.5 * len(arcs), 0)
        variance = (squares[is_ball].sum() + _EARLIER_ERRORS * earlier_px**2) / (
            free + _EARLIER_ERRORS
        )
        noise = Noise(max(np.sqrt(variance), _LEAST_NOISE_PX))
        angled, measured = (self._has & is_ball[:, None]).T
        if angled.sum() >= _FEWEST_STREAKS:
            noise = _with_angles(noise, flow[angled], self.sightings.blur_normal[angled])
        if measured.sum() >= _FEWEST_STREAKS:
            noise = _with_lengths(noise, flow[measured], self.sightings.blur_px[measured])
        self.noise = noise


def _with_angles(noise: Noise, flow_px_s: Floats, normals: Floats) -> Noise:
    across, speeds = np.sum(flow_px_s * normals, axis=1), np.sum(flow_px_s**2, axis=1)
    variances = _ANGLE_GRID[:, :1] ** 2 * speeds + _ANGLE_GRID[:, 1:] ** 2
    costs = np.log(variances) + (_TAILS + 1) * np.log1p(across**2 / variances / _TAILS)
    angle_rad, sideways_px_s = _ANGLE_GRID[costs.sum(axis=1).argmin()]
    return replace(noise, angle_rad=angle_rad, sideways_px_s=sideways_px_s)


def _with_lengths(noise: Noise, flow_px_s: Floats, lengths_px: Floats) -> Noise:
    speeds = np.linalg.norm(flow_px_s, axis=1)
    half_exposure_s = max(float(lengths_px.sum() / (speeds.sum() + 1e-9)), 0.0)
    length_px = max(float(np.std(lengths_px - half_exposure_s * speeds)), _LEAST_LENGTH_PX)
    return replace(noise, length_px=length_px, half_exposure_s=half_exposure_s)
