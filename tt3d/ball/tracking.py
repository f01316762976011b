"""From a shot's frames to the ball's track.

Most of a match is dead time. So a few frames a second are searched, over the table alone, and only
when a ball shows there is every frame searched whole, from a little earlier until it is gone.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from tt3d.ball.candidates import find_candidates
from tt3d.ball.detections import FrameDetections, detect_in_triples, link_detections
from tt3d.ball.detector import detect
from tt3d.ball.triples import Pacing, cut_triples
from tt3d.ball.window import Window, find_table_window, find_window
from tt3d.domain.camera import CameraTrack
from tt3d.domain.frame import Frame
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack

GLANCE_EVERY_S = 0.15
"""The fastest serve is over the table for about three glances."""
GLANCE_CANDIDATES = 5
WAKING_LOGIT = 1.0
LEAD_S = 1.6
"""Searched again before a ball is glimpsed: the toss, and a serve that a player hid."""
QUIET_S = 1.3
"""With no ball over the table for this long, the last stroke has shown how it ends."""


def track_ball(frames: Iterable[Frame], cameras: CameraTrack, sport: Sport) -> BallTrack:
    """A row for each of one shot's cameras, NaN where the ball is not seen."""
    window, table = find_window(cameras, sport), find_table_window(cameras, sport)
    pacing = Pacing.of(cameras)
    n = len(cameras)
    track = BallTrack(cameras.t_s, np.full((n, 2), np.nan), np.full(n, np.nan), np.full(n, np.nan))
    stream = iter(frames)
    while lead := _wait_for_ball(stream, table, pacing):
        woken_s = lead[-1].t_s
        triples = cut_triples(chain(_drained(lead), stream), window, pacing)
        run = link_detections(
            list(_until_quiet(detect_in_triples(triples), woken_s, window, table)), window
        )
        rows = cameras.nearest(run.t_s)
        track.uv_px[rows] = run.uv_px
        track.blur_px[rows], track.blur_rad[rows] = run.blur_px, run.blur_rad
    return track


def _wait_for_ball(frames: Iterator[Frame], table: Window, pacing: Pacing) -> deque[Frame]:
    """Reads on until a ball is over the table. Returns the last frames read; none at the end."""
    held: deque[Frame] = deque()
    glanced_s = -np.inf
    for frame in frames:
        held.append(frame)
        while frame.t_s - held[0].t_s > LEAD_S:
            held.popleft()
        if len(held) > 2 * pacing.step and frame.t_s - glanced_s >= GLANCE_EVERY_S:
            glanced_s = frame.t_s
            three = [held[-1 - back * pacing.step] for back in (2, 1, 0)]
            _, triple, _ = cut_triples(three, table, Pacing(1, pacing.is_moving))
            if any(detect(triple, find_candidates(triple, GLANCE_CANDIDATES)).logit > WAKING_LOGIT):
                return held
    return deque()


def _drained(held: deque[Frame]) -> Iterator[Frame]:
    """Lets each frame go as it is read, since it then keeps a colour picture."""
    while held:
        yield held.popleft()


def _until_quiet(
    detected: Iterator[FrameDetections], seen_s: float, window: Window, table: Window
) -> Iterator[FrameDetections]:
    for in_frame in detected:
        yield in_frame
        found = in_frame.detections
        if table.holds(window.to_picture(found.xy_px[found.logit > WAKING_LOGIT])).any():
            seen_s = max(seen_s, in_frame.t_s)
        elif in_frame.t_s - seen_s > QUIET_S:
            return
