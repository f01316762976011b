"""The ball's detections with their cameras, how noisy they are, and where none can be."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack

# Pixels here are those of a picture scaled to this longer side, so noise has one scale.
PICTURE_PX = 1280

# Errors are Student's t with these degrees of freedom, so that a stray has no pull.
TAILS = 8.0

# The candidates for `position_px` and `timing_s`. Below the least, a camera's error matters more.
_POSITIONS_PX, _TIMINGS_S = (
    axis.reshape(-1, 1)
    for axis in np.meshgrid(
        np.geomspace(0.6, 9.6, 25), [0.0, 0.001, 0.002, 0.003, 0.005, 0.008, 0.012]
    )
)
# Until a track shows otherwise: this many pixels within this factor, and about this timing.
_USUAL_PX, _USUAL_FACTOR, _USUAL_TIMING_S = 1.5, 1.6, 0.002
_DOUBT = (np.log(_POSITIONS_PX / _USUAL_PX) / np.log(_USUAL_FACTOR)) ** 2 / 2
_DOUBT = (_DOUBT + _TIMINGS_S / _USUAL_TIMING_S)[:, 0]
# Hits, bounces and strays spoil many third differences; those have about this density.
_SPOILT_PER_PX2 = 0.002
# Over a longer time, drag shows in a third difference.
_LONGEST_SPAN_S = 0.17
# The candidates for `angle_rad` and `sideways_px_s`.
_ANGLES = np.array(
    [(rad, px_s) for rad in (0.05, 0.075, 0.11, 0.17, 0.3, 1.0) for px_s in (4, 12, 30, 80, 200)]
)
_LEAST_LENGTH_PX = 0.5
# A track of several rallies has its timing judged in blocks of about one rally's length.
_BLOCK_S, _FEWEST_BLOCKS, _FEWEST_IN_A_BLOCK = 5.0, 3, 20


@dataclass(frozen=True, eq=False)
class Observations:
    """The n frames in which the ball was seen, freed of lens distortion."""

    t_s: Floats
    uv_px: Floats
    """(n, 2), from the picture's centre."""
    projections: Floats
    """(n, 3, 4), from the world to depth times the offset from the observation, and to depth."""
    blur_px: Floats
    blur_normal: Floats
    """(n, 2), the unit vector across the streak; NaN where it was not measured."""
    drift_px_s: Floats
    """(n, 2), how fast the camera's own motion moves the picture there."""
    rays: Floats
    """(n, 3), unit directions in the world."""

    @classmethod
    def of(cls, track: BallTrack, cameras: CameraTrack) -> Observations:
        """From the seen rows of a track."""
        track = track[track.seen]
        if len(track) == 0:
            shapes = [(), (2,), (3, 4), (), (2,), (2,), (3,)]
            return cls(*(np.empty((0, *shape)) for shape in shapes))
        scale = PICTURE_PX / max(cameras.w, cameras.h)
        views = cameras.sampled(track.t_s)
        matrices = _matrices(views, scale)
        rays = views.rays(track.uv_px)
        uv_px = _direction_px(matrices, rays)
        step = np.column_stack([np.cos(track.blur_rad), np.sin(track.blur_rad)])
        along = _direction_px(matrices, views.rays(track.uv_px + step)) - uv_px
        stretch = np.linalg.norm(along, axis=1)
        drift = _drift(cameras, track.t_s, rays, scale)
        matrices[:, :2] -= uv_px[:, :, None] * matrices[:, 2:]
        normal = along[:, ::-1] * [-1, 1] / stretch[:, None]
        return cls(track.t_s, uv_px, matrices, track.blur_px * stretch, normal, drift, rays)

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, rows: slice | Bools | Ints) -> Observations:
        return Observations(*(getattr(self, field.name)[rows] for field in fields(self)))

    def between(self, start_s: float, end_s: float) -> Observations:
        """Those from one time to another, both included."""
        return self[np.searchsorted(self.t_s, start_s) : np.searchsorted(self.t_s, end_s, "right")]

    @property
    def origins_m(self) -> Floats:
        """(n, 3), where each ray leaves its camera."""
        return -np.linalg.solve(self.projections[:, :, :3], self.projections[:, :, 3:])[:, :, 0]

    def passes_through(self, low_m: Floats, high_m: Floats) -> Bools:
        """(n,), whether each ray meets the box between two corners (3,)."""
        reaches_m = (np.array([low_m, high_m])[:, None] - self.origins_m) / (self.rays + 1e-12)
        return reaches_m.min(axis=0).max(axis=1).clip(0) < reaches_m.max(axis=0).min(axis=1)

    def earlier_px(self, back: int) -> Floats:
        """(n, 2), where the one `back` rows earlier lies from each one, in that one's view."""
        offsets = np.full((len(self), 2), np.nan)
        offsets[back:] = _direction_px(self.projections[back:], self.rays[:-back])
        return offsets


def _matrices(views: CameraTrack, scale: float) -> Floats:
    matrices = np.concatenate([views.rotations, views.tvec[:, :, None]], axis=2)
    matrices[:, :2] *= scale * views.f[:, None, None]
    return matrices


def _direction_px(matrices: Floats, rays: Floats) -> Floats:
    seen = np.einsum("nij,nj->ni", matrices[:, :, :3], rays)
    return seen[:, :2] / seen[:, 2:]


def _drift(cameras: CameraTrack, t_s: Floats, rays: Floats, scale: float) -> Floats:
    if not cameras.is_moving:
        return np.zeros((len(t_s), 2))
    frame_s = float(np.median(np.diff(cameras.t_s)))
    before, after = (
        _direction_px(_matrices(cameras.sampled(t_s + shift), scale), rays)
        for shift in (-frame_s, frame_s)
    )
    return (after - before) / (2 * frame_s)


@dataclass(frozen=True)
class Noise:
    """The standard deviations of a track's errors. Infinite ones turn their measurement off."""

    position_px: float
    timing_s: float
    """An observation slips along its streak as if its time were off by this."""
    angle_rad: float = np.inf
    sideways_px_s: float = 1.0
    """A streak's angle errs as if the ball's velocity in the picture were off by this too."""
    length_px: float = np.inf
    half_exposure_s: float = 0.0


def _squares(misses_px: Floats, flow_px_s: Floats) -> tuple[Floats, Floats]:
    """The squared Mahalanobis distance and the area, (candidates, n), of each miss (n, 2)."""
    speeds = np.vecdot(flow_px_s, flow_px_s) + 1e-9
    along = np.vecdot(misses_px, flow_px_s) ** 2 / speeds
    across = np.vecdot(misses_px, misses_px) - along
    lengthwise = _POSITIONS_PX**2 + _TIMINGS_S**2 * speeds
    return along / lengthwise + across / _POSITIONS_PX**2, np.sqrt(lengthwise) * _POSITIONS_PX


def _likeliest(densities: Floats) -> Noise:
    best = (np.log(densities).sum(axis=1) - _DOUBT).argmax()
    return Noise(float(_POSITIONS_PX[best, 0]), float(_TIMINGS_S[best, 0]))


def noise_of_track(observations: Observations) -> Noise:
    """Estimates the noise from third differences, which a smooth flight leaves near zero."""
    places = np.array([np.zeros((len(observations), 2)), *map(observations.earlier_px, (1, 2, 3))])[
        :, 3:
    ]
    times = np.array([observations.t_s[3 - back : len(observations) - back] for back in range(4)])
    apart = times[:, None] - times + np.eye(4)[:, :, None]
    weights = 1 / apart.prod(axis=1)
    misses_px = np.sum(places * (weights / np.linalg.norm(weights, axis=0))[:, :, None], axis=0)
    flow_px_s = (places[1] - places[2]) / apart[1, 2, :, None]
    is_close = apart[0, 3] < _LONGEST_SPAN_S
    squares, areas = _squares(misses_px[is_close], flow_px_s[is_close])
    return _likeliest(np.exp(-squares / 2) / (2 * np.pi * areas) + _SPOILT_PER_PX2)


def local_timings_s(observations: Observations, noise: Noise) -> Floats:
    """Gives the timing noise (n,) round each observation, which is never less than the track's.

    A phone that runs hot drops frames and stamps the rest unevenly, for a part of a long video.
    """
    timings_s, t_s = np.full(len(observations), noise.timing_s), observations.t_s
    blocks = int(np.ptp(t_s) / _BLOCK_S)
    for rows in np.array_split(np.arange(len(t_s)), blocks) if blocks > _FEWEST_BLOCKS else []:
        if len(rows) > _FEWEST_IN_A_BLOCK:
            timings_s[rows] = max(noise_of_track(observations[rows]).timing_s, noise.timing_s)
    return timings_s


def noise_of_misses(misses_px: Floats, flow_px_s: Floats) -> Noise:
    """Estimates the noise from the misses (n, 2) of a path with these velocities in the picture."""
    squares, areas = _squares(misses_px, flow_px_s)
    return _likeliest(np.exp(-squares / 2) / (2 * np.pi * areas) + _SPOILT_PER_PX2 / 20)


def with_angles(noise: Noise, flow_px_s: Floats, normals: Floats) -> Noise:
    """Adds the noise of the streaks' directions, which are given as their normals (n, 2)."""
    across, speeds = np.vecdot(flow_px_s, normals), np.vecdot(flow_px_s, flow_px_s)
    variances = _ANGLES[:, :1] ** 2 * speeds + _ANGLES[:, 1:] ** 2
    costs = np.log(variances) + (TAILS + 1) * np.log1p(across**2 / variances / TAILS)
    angle_rad, sideways_px_s = _ANGLES[costs.sum(axis=1).argmin()]
    return replace(noise, angle_rad=angle_rad, sideways_px_s=sideways_px_s)


def with_lengths(noise: Noise, flow_px_s: Floats, lengths_px: Floats) -> Noise:
    """Adds the exposure time and the error of the streaks' half lengths (n,)."""
    speeds = np.linalg.norm(flow_px_s, axis=1)
    half_exposure_s = max(float(lengths_px.sum() / (speeds.sum() + 1e-9)), 0.0)
    length_px = max(float(np.std(lengths_px - half_exposure_s * speeds)), _LEAST_LENGTH_PX)
    return replace(noise, length_px=length_px, half_exposure_s=half_exposure_s)
