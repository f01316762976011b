"""Stands a player in the world: first the paper's rigid placement, then every joint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array, eye_array, hstack, kron, tril, vstack
from scipy.sparse.linalg import spsolve

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import End
from tt3d.domain.skeleton import Joint
from tt3d.domain.sport import Court
from tt3d.players import terms
from tt3d.players.body import TO_ROOT, TO_SEGMENTS, build_body
from tt3d.players.evidence import Evidence
from tt3d.players.terms import Term, Touch

_STEPS = 5
# A rigid body misses by the network's errors of shape; a free joint only by those of its pixel.
_RIGID_SD_M = 0.1
_JOINT_SD_M = 0.025
# For each observation, since the errors of one are those of the next and do not average out.
_SCALE_SD = 0.1
_DAMPING = 1.0
# A player who is out of sight for longer than this is unknown, not interpolated.
_LONGEST_GAP_S = 1.0
_LONGEST_HOLD_S = 0.35


@dataclass(frozen=True, eq=False)
class Placed:
    """A player at the time of each of n observations."""

    t_s: Floats
    joints_m: Floats
    """(n, 17, 3), in the world."""
    scale: float
    """The body's size beside an average adult's."""

    def at(self, times_s: Floats) -> Floats:
        """Joints (m, 17, 3) with exact bone lengths; NaN far from any observation."""
        held_s = np.clip(times_s, self.t_s[0], self.t_s[-1])
        joints_m = Akima1DInterpolator(self.t_s, self.joints_m, method="makima")(held_s)
        joints_m = (TO_ROOT @ joints_m)[:, None] + build_body(TO_SEGMENTS @ joints_m, self.scale)
        after = np.clip(np.searchsorted(self.t_s, held_s), 1, len(self.t_s) - 1)
        nearest_s = np.minimum(
            np.abs(times_s - self.t_s[after - 1]), np.abs(times_s - self.t_s[after])
        )
        is_bridged = (held_s == times_s) & (np.diff(self.t_s)[after - 1] <= _LONGEST_GAP_S)
        joints_m[~is_bridged & (nearest_s > _LONGEST_HOLD_S)] = np.nan
        return joints_m


def place(evidence: Evidence, end: End, court: Court) -> Placed:
    """A translation for each observation and one scale, by reprojection and the floor term."""
    shapes_m, count = build_body(evidence.directions), len(evidence.t_s)
    translation = kron(eye_array(count), np.tile(np.eye(3), (len(Joint), 1)), format="csr")
    basis = hstack([translation, csr_array(shapes_m.reshape(-1, 1))], format="csr")
    values = np.append(evidence.hips_m, 1.0)
    prior = np.append(np.zeros(3 * count), count / _SCALE_SD**2)
    for _ in range(_STEPS):
        joints_m = (basis @ values).reshape(shapes_m.shape)
        misses, slopes = _stack(_placing_terms(joints_m, evidence, end, court, _RIGID_SD_M))
        slopes = slopes @ basis
        curvature = slopes.T @ slopes + eye_array(len(values)) * (prior + _DAMPING)
        values = values - spsolve(curvature.tocsc(), slopes.T @ misses + prior * (values - 1))
    return Placed(evidence.t_s, (basis @ values).reshape(shapes_m.shape), float(values[-1]))


def refine(
    placed: Placed, evidence: Evidence, end: End, court: Court, touches: Sequence[Touch]
) -> Placed:
    """Let each joint move to its ray, under constant bones, smoothness and the hits."""
    joints_m = placed.joints_m
    for _ in range(_STEPS):
        misses, slopes = _stack(
            [
                *_placing_terms(joints_m, evidence, end, court, _JOINT_SD_M),
                *terms.bones(joints_m, evidence, placed.scale),
                terms.smooth_joints(joints_m, evidence),
                *terms.racket(joints_m, evidence, touches),
            ]
        )
        joints_m = joints_m - _solve_banded(slopes.T @ slopes, slopes.T @ misses).reshape(
            joints_m.shape
        )
    return Placed(placed.t_s, joints_m, placed.scale)


def _placing_terms(
    joints_m: Floats, evidence: Evidence, end: End, court: Court, sd_m: float
) -> list[Term]:
    return [
        terms.reprojection(joints_m, evidence, sd_m),
        terms.floor(joints_m, evidence, court),
        terms.near_floor(joints_m, court),
        terms.beside_table(joints_m, end, court),
        terms.smooth_hips(joints_m, evidence),
    ]


def _stack(parts: Sequence[Term]) -> tuple[Floats, csr_array]:
    return np.concatenate([part.misses for part in parts]), vstack(
        [part.slopes for part in parts], format="csr"
    )


def _solve_banded(curvature: csr_array, gradient: Floats) -> Floats:
    """Only neighbours in time are tied, so the cost is linear in the rally's length."""
    lower = tril(curvature, format="coo")
    bands = np.zeros((np.max(lower.row - lower.col) + 1, len(gradient)))
    bands[lower.row - lower.col, lower.col] = lower.data
    bands[0] += _DAMPING
    return solveh_banded(bands, gradient, lower=True, check_finite=False)
