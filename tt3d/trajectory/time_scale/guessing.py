"""A first guess at the time map, from how the ball falls in the picture.

Kalman filters, a few for each time scale, follow the track as arcs under gravity. An arc may start
anew, as at a bounce or a hit. The scale may change, which keeps the ball's real velocity. The
likeliest chain of filters gives a scale for each observation, to within about a quarter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.options import TIME_SCALES
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import GRAVITY_M_S2
from tt3d.trajectory.observations import TAILS, Noise, Observations, noise_of_track
from tt3d.trajectory.search.background import judge_background
from tt3d.trajectory.time_scale.real_time import TimeMap

# Three to a doubling: the search copes with a sixth of one, and the fit then refines it.
_SCALES = 2 ** (
    np.arange(round(3 * np.log2(TIME_SCALES[0])), 3 * np.log2(TIME_SCALES[1]) + 0.5) / 3
)
_IS_NORMAL = np.isclose(_SCALES, 1)
# In log odds: against each stretch at another speed than life's, and against a change.
_NOT_NORMAL, _CHANGE = 3.0, 7.0
# Spin alone can make one stroke seem this much slower than the next.
_LEAST_CHANGE = 1.4
_CHANGE_PRICES = np.where(
    np.abs(np.log(_SCALES[:, None] / _SCALES)) > np.log(_LEAST_CHANGE),
    _CHANGE + _NOT_NORMAL * ~_IS_NORMAL,
    np.inf,
)
np.fill_diagonal(_CHANGE_PRICES, 0.0)
# Faster video is thinned to this step of the file.
_STEP_S = 0.03
# A filter's state, in metres across the line of sight: the offset from the last observation, the
# velocity, the fall as a multiple of gravity, and the rate of slowing.
_PLACE, _PACE, _FALL, _SLOWING = slice(0, 2), slice(2, 4), 4, 5
# By speed in lengths of the court a second, the fall's mean and standard deviation. A toss falls
# freely, a slow stroke often has backspin, and a fast one nearly always has topspin.
_PACES, _FALLS, _FALL_SDS = [0.5, 1.3, 3.0], [0.98, 0.95, 1.6], [0.15, 0.25, 0.5]
# Drag slows the ball, and perspective slows or speeds it, by about this share a second.
_USUAL_SLOWING, _SLOWING_SD = 0.6, 1.0
# Sidespin, and all that is not steady through an arc, as white noise in m/s over one second.
_SWERVE_M_S = 0.3
# A new arc's velocity along each axis, in lengths of the court a second.
_PACE_SD_LENGTHS_S = 1.5
_ARCS_PER_S = 3.0
# The log chance that the ball is lost at an observation, and that one is found.
_LOST, _FOUND = -3.0, -2.0
# Filters compete only with those whose arc is as old: none, one, or more observations.
_AGES = 3
# The ball is over the middle of the court, give or take these shares of its length on each axis.
_SPREAD = np.array([0.17, 0.37, 0.08])
# The filters allow this much more noise than the track shows, in place and in time.
_SLACK_PX, _SLACK_STEPS = 0.7, 0.05
# A ball in a hand floats too. A stretch needs free flight that is this far and this long.
_LEAST_FLOWN_LENGTHS, _LEAST_FLOWN_S = 0.2, 0.2
# A bounce turns the ball upwards in the picture by at least this much. Its pace on either side is
# read over so long, both in real time.
_LEAST_KICK_M_S, _KICK_S = 1.5, 0.09
# No bounce changes the pace across the picture by more than this share of its kick.
_SIDEWAYS_KICK = 0.8
# The detector's noise explains a break in the path of up to this.
_JUMP_PX = 5.0
# The observation nearest to a bounce is within this share of the court's length of the surface.
_NEAR_SURFACE_LENGTHS = 0.025


@dataclass(frozen=True, eq=False)
class Guess:
    """What the ball's arcs in the picture suggest."""

    time_map: TimeMap
    flying_s: Floats
    """(k,), the times at which the ball is in free flight."""
    bounces_s: Floats
    """(b,), the times at which it seems to bounce on this table, and not on a neighbour's."""


@dataclass(frozen=True, eq=False)
class _Filters:
    """k rival filters."""

    mean: Floats
    """(k, 6)."""
    covariance: Floats
    """(k, 6, 6)."""
    score: Floats
    scale: Ints
    """Rows of `_SCALES`."""
    age: Ints
    """0 for the filters that follow no ball."""

    def __getitem__(self, rows: Ints) -> _Filters:
        return _Filters(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class _Move:
    """From one observation to the next, in metres across the line of sight."""

    file_s: float
    offset_m: Floats
    """(2,)."""
    gravity_m_s2: Floats
    """(2,)."""
    px_per_m: float
    background: float
    """The log density per square pixel with no physics."""


def _moves(observations: Observations, noise: Noise, sport: Sport) -> list[_Move]:
    matrices, rays = observations.projections, observations.rays
    origins_m = observations.origins_m
    spread_m = _SPREAD * sport.court.length_m
    apart, along = ([0, 0, spread_m[2]] - origins_m) / spread_m, rays / spread_m
    reach_m = np.maximum(np.vecdot(apart, along) / np.vecdot(along, along), spread_m[1])
    depth_m = reach_m * np.vecdot(matrices[:, 2, :3], rays)
    focal_px = np.linalg.norm(np.cross(matrices[:, 0, :3], matrices[:, 2, :3]), axis=1)
    px_per_m = focal_px / depth_m
    columns = (
        np.diff(observations.t_s, prepend=np.nan),
        -observations.earlier_px(1) / px_per_m[:, None],
        -GRAVITY_M_S2 * matrices[:, :2, 2] / focal_px[:, None],
        px_per_m,
        judge_background(observations, noise, sport).scores,
    )
    return list(map(_Move, *columns))[1:]


def _follow(filters: _Filters, move: _Move, noise: Noise, has_changed: Bools) -> Floats:
    """Carry the filters to the next observation and correct them; the log density (k,) of it."""
    mean, count = filters.mean, len(filters.mean)
    step_s = (move.file_s / _SCALES[filters.scale])[:, None]
    pace = mean[:, _PACE].copy()
    pull = mean[:, _FALL, None] * move.gravity_m_s2 - mean[:, _SLOWING, None] * pace
    by_state = np.zeros((count, 2, 6))
    by_state[:, 0, 2] = by_state[:, 1, 3] = -mean[:, _SLOWING]
    by_state[:, :, _FALL], by_state[:, :, _SLOWING] = move.gravity_m_s2, -pace
    step = step_s[:, :, None]
    slope = np.tile(np.eye(6), (count, 1, 1))
    slope[:, _PLACE] += step * np.eye(6)[_PACE] + step**2 / 2 * by_state
    slope[:, _PACE] += step * by_state
    mean[:, _PLACE] += step_s * pace + step_s**2 / 2 * pull - move.offset_m
    mean[:, _PACE] += step_s * pull
    covariance = slope @ filters.covariance @ slope.mT
    covariance[:, _PACE, _PACE] += _SWERVE_M_S**2 * step * np.eye(2)
    # A change may come at any moment of the step, and falls between two scales of the grid.
    lengthwise = pace[:, :, None] * pace[:, None]
    changed = has_changed[:, None, None] * lengthwise
    covariance[:, _PLACE, _PLACE] += changed * step**2 / 4
    covariance[:, _PACE, _PACE] += changed * 0.1**2
    slip_s = np.hypot(noise.timing_s / move.file_s, _SLACK_STEPS) * step
    spread = covariance[:, _PLACE, _PLACE] + slip_s**2 * lengthwise
    spread += (noise.position_px / move.px_per_m) ** 2 * np.eye(2)
    precision = np.linalg.inv(spread)
    miss = mean[:, _PLACE, None].copy()
    tail = 1 + (miss.mT @ precision @ miss)[:, 0, 0] / TAILS
    gain = covariance[:, :, _PLACE] @ precision
    mean -= (gain @ miss)[:, :, 0]
    filters.covariance[:] = covariance - gain @ covariance[:, _PLACE]
    area_px2 = 2 * np.pi * np.sqrt(np.linalg.det(spread)) * move.px_per_m**2
    return -np.log(area_px2) - (TAILS / 2 + 1) * np.log(tail)


def _best_of_each(groups: Ints, scores: Floats) -> Ints:
    order = np.lexsort((-scores, groups))
    return order[np.diff(groups[order], prepend=-1) > 0]


def _advance(filters: _Filters, move: _Move, noise: Noise, sport: Sport) -> tuple[_Filters, Ints]:
    """The best filters after one more observation, and the row (k,) that each came from."""
    every, count = np.arange(len(_SCALES)), len(_SCALES)
    step_s = move.file_s / _SCALES
    leaders = _best_of_each(filters.scale, filters.score)
    leaders = leaders[(filters.score[leaders, None] - _CHANGE_PRICES).argmax(axis=0)]
    is_flying = filters.age[leaders] > 0
    going = np.flatnonzero(filters.age > 0)
    oldest = going[np.argsort(filters.score[going] + 1e3 * filters.age[going])[-1:]]
    # Those that follow no ball, those that start an arc, those that change, and those that go on.
    parents = np.concatenate([leaders, leaders, oldest.repeat(count), going])
    children = filters[parents]
    idle, new, changed = (slice(k * count, (k + 1) * count) for k in range(3))
    children.scale[: len(parents) - len(going)] = np.tile(every, 2 + len(oldest))
    has_changed = children.scale != filters.scale[parents]
    children.score[:] -= _CHANGE_PRICES[filters.scale[parents], children.scale]
    children.score[idle] += _LOST * is_flying
    children.score[new] += np.where(is_flying, np.log(-np.expm1(-_ARCS_PER_S * step_s)), _FOUND)
    children.score[changed.start :] -= _ARCS_PER_S * step_s[children.scale[changed.start :]]
    children.age[:] = np.minimum(children.age + 1, _AGES)
    children.age[idle], children.age[new] = 0, 1
    place_sd_m = noise.position_px / move.px_per_m
    pace_sd_m_s = _PACE_SD_LENGTHS_S * sport.court.length_m
    sds = np.repeat([place_sd_m, pace_sd_m_s, 0.0, _SLOWING_SD], [2, 2, 1, 1])
    children.mean[: new.stop] = 0, 0, 0, 0, 1, _USUAL_SLOWING
    children.covariance[: new.stop] = np.diag(sds**2)
    densities = _follow(children, move, noise, has_changed)
    paces = np.linalg.norm(children.mean[new, _PACE], axis=1) / sport.court.length_m
    children.mean[new, _FALL] = np.interp(paces, _PACES, _FALLS)
    children.covariance[new, _FALL, _FALL] = np.interp(paces, _PACES, _FALL_SDS) ** 2
    densities[idle] = move.background
    children.score[:] += densities
    kept = _best_of_each(children.scale * (_AGES + 1) + children.age, children.score)
    return children[kept], parents[kept]


def _thinned(observations: Observations) -> Observations:
    rows, due_s = [], -np.inf
    for row, t_s in enumerate(observations.t_s.tolist()):
        if t_s >= due_s:
            rows.append(row)
            due_s = t_s + _STEP_S
    return observations[np.array(rows, dtype=int)]


def _likeliest_chain(moves: list[_Move], noise: Noise, sport: Sport) -> tuple[Floats, Bools]:
    """For each of n moves, its scale (n,) and whether it is well inside an arc (n,)."""
    count = len(_SCALES)
    filters = _Filters(
        np.zeros((count, 6)),
        np.zeros((count, 6, 6)),
        -_NOT_NORMAL * ~_IS_NORMAL,
        np.arange(count),
        np.zeros(count, dtype=int),
    )
    trail = []
    for move in moves:
        filters, parents = _advance(filters, move, noise, sport)
        trail.append((filters.scale, filters.age, parents))
    row, chain = filters.score.argmax(), []
    for scales, ages, parents in reversed(trail):
        chain.append((scales[row], ages[row]))
        row = parents[row]
    scales, ages = np.array(chain[::-1]).T
    return _SCALES[scales], ages == _AGES


def _bounces_s(
    observations: Observations, moves: list[_Move], scales: Floats, is_flying: Bools, sport: Sport
) -> Floats:
    """The ends of arcs where the ball turns upwards in front of the playing surface."""
    real_s = np.cumsum([move.file_s for move in moves] / scales)
    places_m = np.cumsum([move.offset_m for move in moves], axis=0)
    reach_m = np.array([sport.court.width_m, sport.court.length_m, 0]) / 2
    reach_m += _NEAR_SURFACE_LENGTHS * sport.court.length_m
    is_over = observations.passes_through(-reach_m, reach_m)[1:]
    bounces_s = []
    for end in np.flatnonzero(is_flying[:-1] & ~is_flying[1:] & (is_over[:-1] | is_over[1:])):
        first = min(np.searchsorted(real_s, real_s[end] - _KICK_S), end - 1)
        last = max(np.searchsorted(real_s, real_s[end + 1] + _KICK_S), end + 2)
        if first < 0 or last >= len(moves) or not is_flying[end + 1 : last + 2].any():
            continue
        rows = [first, end, end + 1, last]
        paces_m_s = np.diff(places_m[rows], axis=0) / np.diff(real_s[rows])[:, None]
        before, through, after = paces_m_s
        down = moves[end].gravity_m_s2 / np.linalg.norm(moves[end].gravity_m_s2)
        kick_m_s, across = (before - after) @ down, np.array([down[1], -down[0]])
        # A hit changes the pace across the picture too, and a jump to another ball breaks the path.
        is_steady = abs((before - after) @ across) < _SIDEWAYS_KICK * kick_m_s
        step_s = real_s[end + 1] - real_s[end]
        jump_m = np.linalg.norm(through - (before + after) / 2) * step_s
        is_joined = jump_m < kick_m_s * step_s + _JUMP_PX / moves[end].px_per_m
        if kick_m_s > _LEAST_KICK_M_S and is_steady and is_joined:
            bounces_s.append(observations.t_s[end + 1])
    return np.array(bounces_s)


def guess_time_map(track: BallTrack, cameras: CameraTrack, sport: Sport) -> Guess:
    """Finds the likeliest time map from the picture alone, which costs far less than a search."""
    observations = _thinned(Observations.of(track, cameras))
    if len(observations) <= _AGES:
        return Guess(TimeMap(), np.empty(0), np.empty(0))
    noise = noise_of_track(observations)
    noise = Noise(np.hypot(noise.position_px, _SLACK_PX), noise.timing_s)
    moves, t_s = _moves(observations, noise, sport), observations.t_s
    scales, is_flying = _likeliest_chain(moves, noise, sport)
    flown_m = is_flying * np.linalg.norm([move.offset_m for move in moves], axis=1)
    firsts = np.flatnonzero(np.diff(scales, prepend=0))
    flown_s = np.add.reduceat(is_flying * np.diff(t_s) / scales, firsts)
    is_clear = np.add.reduceat(flown_m, firsts) > _LEAST_FLOWN_LENGTHS * sport.court.length_m
    is_clear &= flown_s > _LEAST_FLOWN_S
    is_kept = is_clear | (scales[firsts] == 1)
    if not is_kept.any():
        return Guess(TimeMap(), np.empty(0), np.empty(0))
    is_flying &= is_clear.repeat(np.diff(firsts, append=len(moves)))
    firsts = firsts[is_kept]
    time_map = TimeMap(tuple(scales[firsts].tolist()), tuple(t_s[firsts[1:]].tolist()))
    bounces_s = _bounces_s(observations, moves, scales, is_flying, sport)
    return Guess(time_map.merged(1.0), t_s[1:][is_flying], bounces_s)


def rough_time_scale(track: BallTrack, cameras: CameraTrack, sport: Sport) -> float:
    """Guesses the scale at which most of the ball's flight runs, to within about a quarter."""
    guess = guess_time_map(track, cameras, sport)
    stretches = guess.time_map.stretches_at(guess.flying_s)
    return guess.time_map.scales[np.bincount(stretches, minlength=1).argmax()]
