"""Finding the rallies in the track of any stretch of video."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.options import Method
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.trajectory.hypothesis import EventType
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.lifting import FEWEST_OBSERVATIONS, trace
from tt3d.trajectory.paper.reconstruction import lift_as_paper
from tt3d.trajectory.rallies.endings import ends_out_of_view, is_cut_off
from tt3d.trajectory.rallies.evidence import gather_evidence
from tt3d.trajectory.rallies.grouping import likeliest_point
from tt3d.trajectory.rallies.searching import ANY_VIDEO, Point, Recording
from tt3d.trajectory.strokes.measuring import read_strokes, without_unsure_figures
from tt3d.trajectory.time_scale.estimating import find_points, points_at
from tt3d.trajectory.time_scale.real_time import TimeMap, even_times

# Assumed: play is known to be there, and its serve was often in a close-up.
_EXPECTED = replace(
    ANY_VIDEO,
    openings={
        EventType.TOSS: 2e-2,
        EventType.SERVE: 1e-2,
        EventType.HIT: 3e-3,
        EventType.KNOCK: 2e-3,
    },
    first_openings=ANY_VIDEO.first_openings
    | {EventType.SERVE: 0.1, EventType.FLYING: 0.4, EventType.LANDED: 0.1},
    width=200,
    depth=26.0,
    branching_depth=16.0,
)

# A rally is shown from before the toss until a little after the ball is dead.
_LEAD_IN_S, _LEAD_OUT_S = 1.0, 0.7
# Where two balls are in the air, each rally still has this much on either side.
_LEAST_LEAD_S = 0.05


def search_again(recording: Recording, time_scale: float) -> list[Point]:
    """Gives the points of a wider search or, failing those, the chain of flights most like one."""
    play = recording.search(TimeMap((time_scale,)), _EXPECTED)
    if play.points:
        return play.points
    fit = likeliest_point(play.fits, recording.track.t_s[0] / time_scale, recording.sport)
    return [Point([fit], play.time_map)] if fit else []


def _frames_of(points: list[Point], t_s: Floats, sport: Sport) -> list[slice]:
    """The rows of `t_s` (n,) in each rally; where two would overlap they part midway."""
    marks_s = []
    for point in points:
        hit_s, stop_s = read_strokes(point.fits[0], sport)[0].hit_s, point.fits[-1].stop_s
        real_s = [hit_s - _LEAD_IN_S, hit_s, stop_s, stop_s + _LEAD_OUT_S]
        marks_s.append(point.time_map.file_s(np.array(real_s)))
    early_s, hits_s, stops_s, late_s = np.transpose(marks_s)
    between_s = (stops_s[:-1] + hits_s[1:]) / 2
    firsts = np.searchsorted(t_s, np.clip([-np.inf, *between_s], early_s, hits_s - _LEAST_LEAD_S))
    stops = np.searchsorted(t_s, np.clip([*between_s, np.inf], stops_s + _LEAST_LEAD_S, late_s))
    return [slice(first, stop) for first, stop in zip(firsts, stops, strict=True)]


def _as_paper(lifted: Lifted, track: BallTrack, cameras: CameraTrack, sport: Sport) -> Lifted:
    """The paper takes a rally as given, so it gets what our search found in play."""
    in_play = np.isfinite(lifted.ball_m[:, :1])
    track = replace(track, uv_px=np.where(in_play, track.uv_px, np.nan))
    if track.seen.sum() < FEWEST_OBSERVATIONS:
        return Lifted.unknown(len(track))
    return lift_as_paper(track, cameras, sport)


def _in_file_time(stroke: Stroke, time_map: TimeMap, start_s: float) -> Stroke:
    real_s = np.array([stroke.hit_s, *(bounce.t_s for bounce in stroke.bounces)])
    hit_s, *bounces_s = time_map.file_s(real_s).tolist()
    bounces = (replace(b, t_s=t_s) for b, t_s in zip(stroke.bounces, bounces_s, strict=True))
    return replace(stroke, hit_s=max(hit_s, start_s), bounces=tuple(bounces))


def _rally(
    point: Point, recording: Recording, frames: slice, file_s: Floats, method: Method
) -> Rally | None:
    """`file_s` (n,) are the times that the file gives to the rows of the video."""
    time_map, sport, file_s = point.time_map, recording.sport, file_s[frames]
    track, cameras = time_map.retimed(recording.track, recording.cameras)
    whole, track = track, track[frames]
    lifted = trace(point.fits, track.t_s, sport, strokes_only=True)
    if method == "paper":
        lifted = _as_paper(lifted, track, cameras, sport)
    if not lifted.strokes:
        return None
    views, start_s = cameras.sampled(track.t_s), float(file_s[0])
    seen_px = np.array([path.uv_px for path in (track, *track.others)])
    misses_px = np.fmin.reduce(np.linalg.norm(views.project(lifted.ball_m) - seen_px, axis=2))
    misses_px = misses_px[np.isfinite(misses_px)]
    strokes = lifted.strokes
    last, fit = strokes[-1], point.fits[-1]
    if is_cut_off(last, fit, whole.t_s[-1], sport) or ends_out_of_view(last, fit, cameras, sport):
        strokes = (*strokes[:-1], replace(last, outcome=None))
    evidence = gather_evidence(point, strokes, whole, cameras, sport)
    strokes = tuple(without_unsure_figures(stroke, point.fits, sport) for stroke in strokes)
    scales = time_map.between(*point.span_s).scales
    time_scale = max(scales, key=lambda scale: abs(np.log(scale)))
    return Rally(
        start_s=start_s,
        end_s=float(file_s[-1]),
        strokes=tuple(_in_file_time(stroke, time_map, start_s) for stroke in strokes),
        frames_s=file_s,
        ball_m=lifted.ball_m,
        spin_rad_s=lifted.spin_rad_s,
        cameras=replace(views, t_s=file_s),
        ball_sd_m=lifted.ball_sd_m if np.isfinite(lifted.ball_sd_m).any() else None,
        reprojection_px=float(np.median(misses_px)) if len(misses_px) else None,
        time_scale=float(time_scale),
        real_s=None if time_scale == 1 else track.t_s,
        evidence=evidence,
    )


def find_rallies(
    track: BallTrack,
    cameras: CameraTrack,
    sport: Sport,
    method: Method = "rally",
    time_scale: float | None = None,
    expected_s: Sequence[tuple[float, float]] = (),
    video_scale: float = 1.0,
) -> list[Rally]:
    """Finds the rallies in order, without tosses, dead balls and false detections.

    Times are the file's, and speeds and spins are the real ones. A `time_scale` is taken as it is.
    Otherwise a rally has `video_scale` unless it clearly differs, as slow motion does. Each span of
    `expected_s` is known to hold a point, and is searched again if none was found there.

    Passes and replays are among the rallies. Their `evidence` lets `tt3d.match` leave them out.
    """
    if track.seen.sum() < FEWEST_OBSERVATIONS:
        return []
    even_s = even_times(track)
    evened = replace(
        cameras, t_s=cameras.t_s + np.interp(cameras.t_s, track.t_s, even_s - track.t_s)
    )
    recording = Recording(track.retimed(even_s), evened, sport)
    points = points_at(recording, time_scale) if time_scale else find_points(recording, video_scale)
    for start_s, end_s in expected_s:
        part = recording.between(start_s, end_s)
        if len(part.track) and not any(point.overlaps(start_s, end_s) for point in points):
            points += search_again(part, time_scale or video_scale)
    points.sort(key=lambda point: point.span_s)
    if not points:
        return []
    rallies = (
        _rally(point, recording, frames, track.t_s, method)
        for point, frames in zip(points, _frames_of(points, even_s, sport), strict=True)
    )
    return [rally for rally in rallies if rally]
