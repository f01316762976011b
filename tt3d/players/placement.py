"""Stands a player in the world: first the paper's rigid placement, then every joint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array, eye_array, hstack, kron, tril
from scipy.sparse.linalg import spsolve

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.body import CONTACT_M
from tt3d.domain.rally import End
from tt3d.domain.skeleton import ANKLES, HIPS, PLANTED_ANKLE_M, Joint
from tt3d.domain.sport import Court
from tt3d.players.evidence import Evidence
from tt3d.players.segments import LENGTHS_M, TO_ROOT, TO_SEGMENTS, build_body, unit

# Each figure is a standard deviation: how far from the ideal a real player usually is.
_PLANTED_SD_M = 0.035
_AIRBORNE_SD_M = 0.12
_ANKLE_RANGE_M = (-0.1, 0.2)
_LENGTH_SD_M = 0.015
_DIRECTION_SD_RAD = 0.2
_HIPS_CLEARANCE_M = 0.12
_TABLE_SD_M = 0.05
_RACKET_SD_M = 0.06
# With the legs hidden a hit is the only measure of depth, so it pulls from further off.
_RACKET_OUTLIER_SDS = 6.0
_HIPS_ACCELERATION_M_S2 = 6.0
# Face, shoulders, elbows, wrists, hips, knees and ankles.
_ACCELERATIONS_M_S2 = np.repeat([15.0, 15.0, 35.0, 60.0, 12.0, 15.0, 20.0], [5, 2, 2, 2, 2, 2, 2])
# Along the line of sight a jump between frames is mostly the network's jitter.
_DEPTH_STEADINESS = 1.5
# Beyond this a miss loses its pull (Cauchy's loss), as when the network swaps two limbs.
_OUTLIER_SDS = 2.0
_STEPS = 5
# A rigid body misses by the network's errors of shape; a free joint only by those of its pixel.
_RIGID_SD_M = 0.1
_JOINT_SD_M = 0.025
# For each observation, since the errors of one are those of the next and do not average out.
_SCALE_SD = 0.1
_DAMPING = 1.0
LONGEST_GAP_S = 1.1
"""A player who is out of sight for longer than one missed look is unknown, not interpolated."""
_LONGEST_HOLD_S = 0.35


@dataclass(frozen=True, eq=False)
class _Term:
    """Misses (m,) in standard deviations, and their derivatives (m, k) by k coordinates each."""

    misses: Floats
    slopes: Floats
    places: Ints
    """(m, k), the coordinates' places among those of all joints at all times."""


@dataclass(frozen=True, eq=False)
class Touch:
    """A hit: the racket of this wrist is on the ball."""

    t_s: float
    ball_m: Floats
    wrist: Joint


def _places(joints_m: Floats) -> Ints:
    return np.arange(joints_m.size).reshape(joints_m.shape)


def _term(
    misses: Floats,
    slopes: Floats,
    places: Ints,
    outlier_sds: float = _OUTLIER_SDS,
) -> _Term:
    """`slopes` and `places` have the axes of `misses`, then axes over the coordinates involved."""
    slopes, places = (
        array.reshape(misses.size, -1) for array in np.broadcast_arrays(slopes, places)
    )
    weights = 1 / np.sqrt(1 + (misses.ravel() / outlier_sds) ** 2)
    return _Term(misses.ravel() * weights, slopes * weights[:, None], places)


def _reprojection(joints_m: Floats, evidence: Evidence, sd_m: float) -> _Term:
    """Each joint is on the ray through its pixel; `sd_m` is measured at the player's distance."""
    right = unit(np.cross(evidence.rays, [0.0, 0.0, 1.0]))
    axes = np.stack([right, np.cross(evidence.rays, right)], axis=2)
    offsets_m = joints_m - evidence.eyes_m[:, None]
    depths_m = np.sum(offsets_m * evidence.rays, axis=-1, keepdims=True)
    angles = np.einsum("njak,njk->nja", axes, offsets_m) / depths_m
    distances_m = np.linalg.norm(evidence.hips_m - evidence.eyes_m, axis=1)
    weights = (distances_m[:, None] * evidence.trust / sd_m)[..., None]
    slopes = (axes - angles[..., None] * evidence.rays[:, :, None]) * (weights / depths_m)[
        ..., None
    ]
    return _term(angles * weights, slopes, _places(joints_m)[:, :, None])


def _floor(joints_m: Floats, evidence: Evidence, court: Court) -> _Term:
    """A planted ankle is on the floor, the lower one is near it, and neither goes through it."""
    heights_m = joints_m[:, ANKLES, 2] + court.height_m - PLANTED_ANKLE_M
    weights = (heights_m == heights_m.min(axis=1, keepdims=True)) / _AIRBORNE_SD_M
    weights[evidence.is_planted | (heights_m < 0)] = 1 / _PLANTED_SD_M
    return _term(heights_m * weights, weights, _places(joints_m)[:, ANKLES, 2])


def _near_floor(joints_m: Floats, court: Court) -> _Term:
    """However the pixels pull, the lower ankle is neither higher than a hop nor under the floor."""
    heights_m = joints_m[:, ANKLES, 2] + court.height_m - PLANTED_ANKLE_M
    beyond_m = heights_m - np.clip(heights_m, *_ANKLE_RANGE_M)
    weights = (heights_m == heights_m.min(axis=1, keepdims=True)) * (beyond_m != 0) / _PLANTED_SD_M
    places = _places(joints_m)[:, ANKLES, 2]
    return _term(beyond_m * weights, weights, places, outlier_sds=np.inf)


def _beside_table(joints_m: Floats, end: int, court: Court) -> _Term:
    """The hips stay out of the table, by the shorter way round."""
    hips_m = TO_ROOT @ joints_m
    inside_m = np.array([court.width_m, court.length_m]) / 2 + _HIPS_CLEARANCE_M
    outwards = np.column_stack([np.sign(hips_m[:, 0]), np.full(len(hips_m), end)])
    inside_m = inside_m - outwards * hips_m[:, :2]
    is_exit = (
        (inside_m == inside_m.min(axis=1, keepdims=True)) & (inside_m > 0) & (court.height_m > 0)
    )
    slopes = (-outwards * is_exit / _TABLE_SD_M / 2)[..., None]
    places = _places(joints_m)[:, HIPS, :2].transpose(0, 2, 1)
    return _term(inside_m * is_exit / _TABLE_SD_M, slopes, places, outlier_sds=np.inf)


def _bones(joints_m: Floats, evidence: Evidence, scale: float) -> list[_Term]:
    """Each segment keeps its length, and points roughly as the network says."""
    segments_m, lengths_m = TO_SEGMENTS @ joints_m, scale * LENGTHS_M
    ends = np.argsort(TO_SEGMENTS == 0, axis=1, kind="stable")[:, :4]
    shares, places = np.take_along_axis(TO_SEGMENTS, ends, axis=1), _places(joints_m)[:, ends]
    stretch = (np.linalg.norm(segments_m, axis=-1) - lengths_m) / _LENGTH_SD_M
    along = shares[..., None] * unit(segments_m)[:, :, None] / _LENGTH_SD_M
    sds_m = _DIRECTION_SD_RAD * lengths_m[:, None]
    astray = (segments_m - evidence.directions * lengths_m[:, None]) / sds_m
    return [
        _term(stretch, along, places, outlier_sds=np.inf),
        _term(astray, (shares / sds_m)[:, None], places.transpose(0, 1, 3, 2)),
    ]


def _smooth_hips(joints_m: Floats, evidence: Evidence) -> _Term:
    """The body does not jerk, which also carries its depth through a jump."""
    axes = np.eye(3) / _HIPS_ACCELERATION_M_S2
    return _acceleration(joints_m, evidence.t_s, np.array([HIPS]), axes[None, None] / 2)


def _smooth_joints(joints_m: Floats, evidence: Evidence) -> _Term:
    """No joint jerks more than such a joint can."""
    away = unit(np.mean(evidence.hips_m - evidence.eyes_m, axis=0))
    axes = np.eye(3) + _DEPTH_STEADINESS * np.outer(away, away)
    weights = axes / _ACCELERATIONS_M_S2[:, None, None, None]
    return _acceleration(joints_m, evidence.t_s, np.arange(len(Joint))[:, None], weights)


def _acceleration(joints_m: Floats, t_s: Floats, groups: Ints, weights: Floats) -> _Term:
    """Of each group's (g, j) sum of joints, taken along three weighted axes (g, 1, 3, 3)."""
    before, after = np.diff(t_s)[:-1], np.diff(t_s)[1:]
    stencil = np.column_stack([1 / before, -1 / before - 1 / after, 1 / after])
    stencil *= 2 / (before + after)[:, None]
    rows = np.arange(len(stencil))[:, None] + np.arange(3)
    # Axes: time, group, weighted axis; then neighbour in time, joint, coordinate.
    places = _places(joints_m)[:, groups][rows].transpose(0, 2, 1, 3, 4)[:, :, None]
    slopes = stencil[:, None, None, :, None, None] * weights[None, :, 0, :, None, None, :]
    misses = np.sum(slopes * joints_m.ravel()[places], axis=(3, 4, 5))
    return _term(misses, slopes, places)


def _racket(joints_m: Floats, evidence: Evidence, touches: Sequence[Touch]) -> list[_Term]:
    """At a hit the wrist is a racket's length from the ball."""
    terms = []
    for touch in touches:
        place = np.interp(touch.t_s, evidence.t_s, np.arange(len(evidence.t_s)))
        row = min(int(place), len(evidence.t_s) - 2)
        shares = np.array([row + 1 - place, place - row])
        reach_m = shares @ joints_m[row : row + 2, touch.wrist] - touch.ball_m
        miss = (np.linalg.norm(reach_m[None], axis=1) - CONTACT_M) / _RACKET_SD_M
        slopes = np.outer(shares, unit(reach_m)) / _RACKET_SD_M
        places = _places(joints_m)[row : row + 2, touch.wrist]
        terms.append(_term(miss, slopes, places, _RACKET_OUTLIER_SDS))
    return terms


@dataclass(frozen=True, eq=False)
class Placed:
    """A player at the time of each of n observations."""

    t_s: Floats
    joints_m: Floats
    """(n, 17, 3), in the world."""
    scale: float
    """The body's size beside an average adult's."""

    def at(self, times_s: Floats) -> Floats:
        """Return joints (m, 17, 3) with exact bone lengths, or NaN far from any observation."""
        held_s = np.clip(times_s, self.t_s[0], self.t_s[-1])
        joints_m = Akima1DInterpolator(self.t_s, self.joints_m, method="makima")(held_s)
        joints_m = (TO_ROOT @ joints_m)[:, None] + build_body(TO_SEGMENTS @ joints_m, self.scale)
        after = np.clip(np.searchsorted(self.t_s, held_s), 1, len(self.t_s) - 1)
        nearest_s = np.minimum(
            np.abs(times_s - self.t_s[after - 1]), np.abs(times_s - self.t_s[after])
        )
        is_bridged = (held_s == times_s) & (np.diff(self.t_s)[after - 1] <= LONGEST_GAP_S)
        joints_m[~is_bridged & (nearest_s > _LONGEST_HOLD_S)] = np.nan
        return joints_m


def place(evidence: Evidence, end: End, court: Court) -> Placed:
    """Fit a translation for each observation and one scale, by reprojection and the floor."""
    shapes_m, count = build_body(evidence.directions), len(evidence.t_s)
    translation = kron(eye_array(count), np.tile(np.eye(3), (len(Joint), 1)), format="csr")
    basis = hstack([translation, csr_array(shapes_m.reshape(-1, 1))], format="csr")
    values = np.append(evidence.hips_m, 1.0)
    prior = np.append(np.zeros(3 * count), count / _SCALE_SD**2)
    for _ in range(_STEPS):
        joints_m = (basis @ values).reshape(shapes_m.shape)
        terms = _placing_terms(joints_m, evidence, end, court, _RIGID_SD_M)
        misses, slopes = _stack(terms, joints_m.size)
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
        terms = [
            *_placing_terms(joints_m, evidence, end, court, _JOINT_SD_M),
            *_bones(joints_m, evidence, placed.scale),
            _smooth_joints(joints_m, evidence),
            *_racket(joints_m, evidence, touches),
        ]
        misses, slopes = _stack(terms, joints_m.size)
        step_m = _solve_banded(slopes.T @ slopes, slopes.T @ misses)
        joints_m = joints_m - step_m.reshape(joints_m.shape)
    return Placed(placed.t_s, joints_m, placed.scale)


def _placing_terms(
    joints_m: Floats, evidence: Evidence, end: End, court: Court, sd_m: float
) -> list[_Term]:
    return [
        _reprojection(joints_m, evidence, sd_m),
        _floor(joints_m, evidence, court),
        _near_floor(joints_m, court),
        _beside_table(joints_m, end, court),
        _smooth_hips(joints_m, evidence),
    ]


def _stack(parts: Sequence[_Term], size: int) -> tuple[Floats, csr_array]:
    """All misses, and their derivatives by the `size` coordinates as one matrix."""
    misses = np.concatenate([part.misses for part in parts])
    widths = np.concatenate([np.full(len(part.misses), part.slopes.shape[1]) for part in parts])
    slopes = np.concatenate([part.slopes.ravel() for part in parts])
    places = np.concatenate([part.places.ravel() for part in parts])
    matrix = csr_array((slopes, places, np.append(0, np.cumsum(widths))), (len(misses), size))
    matrix.eliminate_zeros()
    return misses, matrix


def _solve_banded(curvature: csr_array, gradient: Floats) -> Floats:
    """Only neighbours in time are tied, so the cost is linear in the rally's length."""
    lower = tril(curvature, format="coo")
    bands = np.zeros((np.max(lower.row - lower.col) + 1, len(gradient)))
    bands[lower.row - lower.col, lower.col] = lower.data
    bands[0] += _DAMPING
    return solveh_banded(bands, gradient, lower=True, check_finite=False)
