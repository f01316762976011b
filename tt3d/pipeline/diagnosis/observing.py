"""Finds the gaps of one span, and the cause of each."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tt3d.ball.window import ball_diameter_px
from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.camera import Camera, CameraTrack, Shot
from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.diagnosis.gaps import Cause, Gap
from tt3d.pipeline.diagnosis.missing_table import why_no_table
from tt3d.video.decoding import Video

# Under these, strokes begin to be lost: one has too few frames to fit, the ball is a speck among
# the noise, and a bounce may lie anywhere along the line of sight.
FEWEST_FPS = 10.0
SMALLEST_BALL_PX = 2.0
LOWEST_ELEVATION_RAD = np.radians(2.0)
# Detections this near in time are of one piece of play, if the ball moved between them.
SAME_PLAY_S = 1.0
SLOWEST_DIAMETERS_S = 5.0
# Stray detections add up to less.
LEAST_PLAY_S = 0.5
# A ball in good light is seen in about nine frames of ten.
LEAST_SEEN_SHARE = 0.6
# In lengths of the court: the ball's usual height, how far from the long axis at that height it
# stays in play, and how far from the net a half surely begins.
PLAY_HEIGHT_LENGTHS = 0.07
OURS_LENGTHS = 0.3
INSIDE_LENGTHS = 0.2


def gaps_without_table(shots: Sequence[Shot], video: Video, sport: Sport) -> list[Gap]:
    """One gap over all the shots if none has a camera."""
    if not shots or any(shot.cameras is not None for shot in shots):
        return []
    longest = max(shots, key=lambda shot: shot.end_s - shot.start_s)
    start_s, end_s = shots[0].start_s, shots[-1].end_s
    # Many short shots are a broadcast's pause, and not worth a closer look.
    is_one_shot = longest.end_s - longest.start_s > (end_s - start_s) / 2
    return [Gap(start_s, end_s, why_no_table(longest, video, sport) if is_one_shot else "no_table")]


def gaps_in_track(
    track: BallTrack, cameras: CameraTrack, rallies: Sequence[Rally], sport: Sport
) -> list[Gap]:
    """Returns the stretches of a track round its rallies. Each piece of play is one by itself."""
    if len(track) == 1:
        return [Gap(float(track.t_s[0]), float(track.t_s[0]), "no_ball")]
    ends_s = [-np.inf, *(t_s for one in rallies for t_s in (one.start_s, one.end_s)), np.inf]
    gaps = []
    for start_s, end_s in zip(ends_s[::2], ends_s[1::2], strict=True):
        if len(between := track[(start_s < track.t_s) & (track.t_s < end_s)]) > 1:
            camera = cameras.at(float(np.median(between.t_s)))
            pieces = _cut_round_play(_over_court(between, camera, sport), camera, sport)
            gaps += [_gap(piece, camera, sport) for piece in pieces if len(piece) > 1]
    return gaps


def _place(track: BallTrack, camera: Camera, sport: Sport) -> tuple[Floats, Floats]:
    """How far along the court each detection is (n,), and how far from its long axis (n,).

    With no fit its depth is unknown, so it is put where its line of sight comes nearest to that
    axis at the height of play. Both are in lengths of the court.
    """
    length_m, rays = sport.court.length_m, camera.rays(track.uv_px)
    origin_m = camera.position_m - (0, 0, PLAY_HEIGHT_LENGTHS * length_m)
    reach_m = -(rays[:, ::2] @ origin_m[::2]) / np.sum(rays[:, ::2] ** 2, axis=1)
    along = (origin_m[1] + reach_m * rays[:, 1]) / length_m
    # From behind a player, a ball above the far half lines up with the axis far beyond the court.
    nearest_m = np.clip(np.where(reach_m > 0, along, -origin_m[1]), -1, 1)[:, None] * (
        0,
        length_m,
        0,
    )
    apart_m = np.linalg.norm(np.cross(nearest_m - origin_m, rays), axis=1)
    return nearest_m[:, 1] / length_m, apart_m / length_m


def _over_court(track: BallTrack, camera: Camera, sport: Sport) -> BallTrack:
    """The track without the balls of other tables and those on the floor."""
    is_ours = _place(track, camera, sport)[1] < OURS_LENGTHS
    return replace(track, uv_px=np.where(is_ours[:, None], track.uv_px, np.nan))


def _flights(track: BallTrack, ball_px: float) -> tuple[Ints, Ints]:
    """The rows (n,) from which and to which a ball flew between two detections."""
    rows = np.flatnonzero(track.seen)
    steps_s = np.diff(track.t_s[rows])
    steps_px = np.linalg.norm(np.diff(track.uv_px[rows], axis=0), axis=1)
    flies = (steps_s < SAME_PLAY_S) & (steps_px > SLOWEST_DIAMETERS_S * ball_px * steps_s)
    return rows[:-1][flies], rows[1:][flies]


def _cut_round_play(track: BallTrack, camera: Camera, sport: Sport) -> list[BallTrack]:
    """Dead time and play by turns."""
    firsts, lasts = _flights(track, ball_diameter_px(camera, sport))
    if not len(firsts):
        return [track]
    is_pause = track.t_s[firsts[1:]] - track.t_s[lasts[:-1]] > SAME_PLAY_S
    starts, stops = firsts[np.r_[True, is_pause]], lasts[np.r_[is_pause, True]] + 1
    borders = [0, *np.sort(np.r_[starts, stops]), len(track)]
    return [track[start:stop] for start, stop in pairwise(borders)]


def _gap(track: BallTrack, camera: Camera, sport: Sport) -> Gap:
    """The first cause that applies. Those of the filming come before those that follow from it."""
    start_s, end_s = float(track.t_s[0]), float(track.t_s[-1])
    fps, ball_px = 1 / float(np.median(np.diff(track.t_s))), ball_diameter_px(camera, sport)
    firsts, lasts = _flights(track, ball_px)
    play_s = float((track.t_s[lasts] - track.t_s[firsts]).sum())
    seen_share = float(len(firsts) / max((lasts - firsts).sum(), 1))
    elevation_rad = np.arcsin(camera.position_m[2] / np.linalg.norm(camera.position_m))
    checks: list[tuple[bool, Cause, float | None]] = [
        (fps < FEWEST_FPS, "few_frames", fps),
        (ball_px < SMALLEST_BALL_PX, "small_ball", ball_px),
        (play_s < LEAST_PLAY_S, "no_ball", None),
        (elevation_rad < LOWEST_ELEVATION_RAD, "low_camera", None),
        (_lacks_an_end(camera, sport), "end_cut_off", None),
        (seen_share < LEAST_SEEN_SHARE, "faint_ball", seen_share),
    ]
    cause, measured = next((one[1:] for one in checks if one[0]), ("no_flight", None))
    return Gap(start_s, end_s, cause, play_s, measured, _crossings(track[lasts], camera, sport))


def _crossings(flying: BallTrack, camera: Camera, sport: Sport) -> int:
    """How often the ball went from well inside one half to well inside the other."""
    along = _place(flying, camera, sport)[0]
    halves = np.sign(along[np.abs(along) > INSIDE_LENGTHS])
    # One detection alone can be a shoe or a neighbour's ball.
    held = halves[1:][(halves[1:] == halves[:-1])]
    return int(np.count_nonzero(np.diff(held)))


def _lacks_an_end(camera: Camera, sport: Sport) -> bool:
    """Whether the middle of an end line is out of the picture."""
    y = sport.court.length_m / 2
    uv_px = camera.project(np.array([[0, -y, 0], [0, y, 0]]))
    return bool(np.any((uv_px < 0) | (uv_px > [camera.w, camera.h])))
