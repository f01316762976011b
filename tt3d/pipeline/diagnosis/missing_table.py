"""Why no table was found, from a closer look at a few seconds.

A table that is seen edge on looks like any shelf or window sill. What gives it away is the ball:
it bounces at the same height in the picture wherever on the table it lands.
"""

from contextlib import closing
from itertools import takewhile

import numpy as np

from tt3d.ball.tracking import BallTracker
from tt3d.calibration.find.candidates import Candidate, find_candidates
from tt3d.calibration.find.outline import extent_px
from tt3d.calibration.find.table import DOUBTFUL_LOGIT
from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, Shot
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.pipeline.diagnosis.gaps import Cause
from tt3d.video.decoding import Video

LOOK_S = 6.0
# A shorter shot has too few bounces.
SHORTEST_SHOT_S = 2.0
# The ball's width, in lengths of the picture's longer side, if the table spans two thirds of it.
BALL_SIDES = 0.01
# A bounce is a fall and a rise of this many ball widths, within this time, in one direction.
LEAST_RISE_BALLS = 1.5
BOUNCE_S = 0.25
FEWEST_BOUNCES = 3
# The mean distance of the bounces from one level. From 5 degrees up, the top is 3 balls deep.
LEVEL_BALLS = 0.8
# A mask that is surely of a table: its size by the picture's longer side, and its shape.
LEAST_TABLE_SIDES = 0.2
LEAST_SOLIDITY = 0.85
LEAST_THICKNESS = 0.06


def why_no_table(shot: Shot, video: Video, sport: Sport) -> Cause:
    """For a shot without a camera."""
    if sport.court.noun != "table" or shot.end_s - shot.start_s < SHORTEST_SHOT_S:
        return "no_table"
    middle_s = (shot.start_s + shot.end_s) / 2
    start_s, end_s = (
        max(shot.start_s, middle_s - LOOK_S / 2),
        min(shot.end_s, middle_s + LOOK_S / 2),
    )
    ball_px = BALL_SIDES * max(video.width, video.height)
    bounces_px = _bounces(_follow_ball(video, start_s, end_s, sport, ball_px), ball_px)
    has_play = len(bounces_px) >= FEWEST_BOUNCES
    # A neighbour's table is often cut, so ours runs out of the picture only if none is whole.
    pictures = [video.frame_at(t_s).bgr for t_s in (start_s, middle_s, end_s)]
    tables = [list(filter(_is_surely_a_top, find_candidates(bgr))) for bgr in pictures]
    has_whole = any(not one.is_cut for seen in tables for one in seen)
    if not has_whole and sum(map(bool, tables)) > len(tables) / 2:
        return "too_little_table"
    if has_play and not any(tables):
        off_level_px = np.abs(bounces_px[:, 1] - np.median(bounces_px[:, 1]))
        return "low_camera" if off_level_px.mean() < LEVEL_BALLS * ball_px else "unclear_table"
    return "unclear_table" if has_play else "no_table"


def _is_surely_a_top(found: Candidate) -> bool:
    """Large, convex, more than a sliver, and clearer to the network than any floor."""
    size_px = extent_px(found.outline_px)
    is_large = size_px > LEAST_TABLE_SIDES * max(found.rect[2:])
    return (
        is_large
        and found.logit > DOUBTFUL_LOGIT
        and found.solidity > LEAST_SOLIDITY
        and found.area_px > LEAST_THICKNESS * size_px**2
    )


def _follow_ball(
    video: Video, start_s: float, end_s: float, sport: Sport, ball_px: float
) -> BallTrack:
    """All over the picture, by giving the tracker a camera that looks down on the playing space."""
    roll_rad, distance_m = np.pi / 2 * (video.width > video.height), 100.0
    rvec = np.pi * np.array([np.cos(roll_rad / 2), np.sin(roll_rad / 2), 0])
    f = ball_px * distance_m / (2 * sport.ball_radius_m)
    camera = Camera(rvec, np.array([0, 0, distance_m]), f, video.width, video.height)
    tracker = BallTracker(sport, is_thorough=True)
    with closing(video.stream(start_s)) as frames:
        for frame in takewhile(lambda one: one.t_s <= end_s, frames):
            tracker.add(CalibratedFrame(frame, camera, np.eye(3)))
    return tracker.finish() or BallTrack(np.empty(0), np.empty((0, 2)), np.empty(0), np.empty(0))


def _bounces(track: BallTrack, ball_px: float) -> Floats:
    """(n, 2): the lowest pixel of each. A racket turns the ball back, and a table does not."""
    track = track[track.seen]
    falls, found = np.diff(track.uv_px[:, 1]) > 0, []
    for row in np.flatnonzero(falls[:-1] & ~falls[1:]) + 1:
        near = np.abs(track.t_s - track.t_s[row]) < BOUNCE_S
        before_px, after_px = track.uv_px[row] - track.uv_px[near][[0, -1]]
        rises = min(before_px[1], after_px[1]) > LEAST_RISE_BALLS * ball_px
        if rises and before_px[0] * after_px[0] < 0:
            found.append(track.uv_px[row])
    return np.reshape(found, (-1, 2))
