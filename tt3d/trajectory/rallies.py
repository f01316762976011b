"""Finding the rallies in the track of any stretch of video."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.options import Method
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.profiles import profile_of
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import Kind
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.lifting import FEWEST_OBSERVATIONS, fit_hypotheses, trace
from tt3d.trajectory.noise import noise_of_track
from tt3d.trajectory.observations import Observations
from tt3d.trajectory.paper.reconstruction import lift_as_paper
from tt3d.trajectory.points import gather_points
from tt3d.trajectory.search.beam import Setting, find_hypotheses
from tt3d.trajectory.strokes import read_strokes

# A rally is shown from before the toss until a little after the ball is dead.
_LEAD_IN_S, _LEAD_OUT_S = 1.0, 0.7
# The chances are assumed, and only their order matters much: most play opens with a toss, some with
# a serve whose toss was hidden, and little in the middle of a rally. The width and the depths are
# limits on cost. None was fitted: they were checked only through the accuracy benchmarks.
_FOOTAGE = Setting(
    openings={Kind.TOSS: 1e-2, Kind.SERVE: 1e-3, Kind.HIT: 1e-4, Kind.KNOCK: 2e-3},
    first_openings={
        Kind.TOSS: 0.1,
        Kind.SERVE: 0.02,
        Kind.FLYING: 0.02,
        Kind.LANDED: 0.002,
        Kind.KNOCK: 0.1,
    },
    idle_per_observation=0.0,
    width=80,
    depth=20.0,
    branching_depth=12.5,
)


def fit_footage(track: BallTrack, cameras: CameraTrack, sport: Sport) -> list[Fit]:
    """Every chain of flights in a track that could be play."""
    observations, profile = Observations.of(track, cameras), profile_of(sport)
    if len(observations) < FEWEST_OBSERVATIONS:
        return []
    noise = noise_of_track(observations)
    hypotheses = find_hypotheses(
        observations, (track.t_s[0], track.t_s[-1]), noise, profile, _FOOTAGE
    )
    return fit_hypotheses(hypotheses, observations, noise, profile)


def _frames_of(points: list[list[Fit]], t_s: Floats, first_hits_s: list[float]) -> list[slice]:
    """The rows of `t_s` (n,) in each rally; where two would overlap they part midway."""
    stops_s = np.array([point[-1].stop_s for point in points])
    starts_s = np.array(first_hits_s)
    between_s = (stops_s[:-1] + starts_s[1:]) / 2
    firsts = np.searchsorted(t_s, np.maximum(starts_s - _LEAD_IN_S, [-np.inf, *between_s]))
    stops = np.searchsorted(t_s, np.minimum(stops_s + _LEAD_OUT_S, [*between_s, np.inf]))
    return [slice(first, stop) for first, stop in zip(firsts, stops, strict=True)]


def _as_paper(lifted: Lifted, track: BallTrack, cameras: CameraTrack, sport: Sport) -> Lifted:
    """The paper takes a rally as given, so it gets what our search found in play."""
    in_play = np.isfinite(lifted.ball_m[:, :1])
    track = replace(track, uv_px=np.where(in_play, track.uv_px, np.nan))
    if track.seen.sum() < FEWEST_OBSERVATIONS:
        return Lifted.unknown(len(track))
    return lift_as_paper(track, cameras, sport)


def _rally(lifted: Lifted, track: BallTrack, cameras: CameraTrack) -> Rally:
    views, start_s = cameras.sampled(track.t_s), float(track.t_s[0])
    misses_px = np.linalg.norm(views.project(lifted.ball_m) - track.uv_px, axis=1)
    misses_px = misses_px[np.isfinite(misses_px)]
    return Rally(
        start_s=start_s,
        end_s=float(track.t_s[-1]),
        strokes=tuple(replace(s, hit_s=max(s.hit_s, start_s)) for s in lifted.strokes),
        frames_s=track.t_s,
        ball_m=lifted.ball_m,
        spin_rad_s=lifted.spin_rad_s,
        cameras=views,
        ball_sd_m=lifted.ball_sd_m if np.isfinite(lifted.ball_sd_m).any() else None,
        reprojection_px=float(np.median(misses_px)) if len(misses_px) else None,
    )


def find_rallies(
    track: BallTrack,
    cameras: CameraTrack,
    sport: Sport,
    method: Method = "rally",
    time_scale: float | None = None,
    expected_s: Sequence[tuple[float, float]] = (),
) -> list[Rally]:
    """The rallies in order and without overlap, less tosses, dead balls and false detections."""
    points = gather_points(fit_footage(track, cameras, sport), sport)
    if not points:
        return []
    first_hits_s = [read_strokes(point[0], sport)[0].hit_s for point in points]
    rallies = []
    for point, frames in zip(points, _frames_of(points, track.t_s, first_hits_s), strict=True):
        part = track[frames]
        lifted = trace(point, part.t_s, sport, strokes_only=True)
        if method == "paper":
            lifted = _as_paper(lifted, part, cameras, sport)
        if lifted.strokes:
            rallies.append(_rally(lifted, part, cameras))
    return rallies
