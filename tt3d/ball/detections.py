"""What may be the ball in each frame of a run, and the track that links them."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from tt3d.ball.candidates import find_candidates
from tt3d.ball.detector import MODEL, Detections, detect
from tt3d.ball.linking import link
from tt3d.ball.triples import SPACING_S, Triple
from tt3d.ball.window import Window
from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.track import BallTrack

MOST_CANDIDATES = 20
FOLLOW_S = 0.13
"""How long after the ball was last seen its flight still says where to look."""


@dataclass(frozen=True, eq=False)
class FrameDetections:
    """One frame's detections, and the homography that takes the camera's movement out of them."""

    t_s: float
    detections: Detections
    to_first: Floats


def detect_in_triples(triples: Iterable[Triple], model: Path = MODEL) -> Iterator[FrameDetections]:
    """The detections of each triple."""
    recent: deque[FrameDetections] = deque(maxlen=4)
    for triple in triples:
        candidates = np.vstack(
            [find_candidates(triple, MOST_CANDIDATES), _expected(recent, triple)]
        )
        recent.append(
            FrameDetections(triple.t_s, detect(triple, candidates, model), triple.to_first)
        )
        yield recent[-1]


def link_detections(detected: Sequence[FrameDetections], window: Window) -> BallTrack:
    """The linked detections, in the picture's pixels."""
    t_s = np.array([in_frame.t_s for in_frame in detected])
    xy_px, streak_px = np.full((2, len(t_s), 2), np.nan)
    for frame, row in enumerate(link(t_s, [_steadied(in_frame) for in_frame in detected])):
        if row >= 0:
            found = detected[frame].detections
            xy_px[frame], streak_px[frame] = found.xy_px[row], found.streak_px[row]
    du, dv = (streak_px / window.scale).T
    return BallTrack(t_s, window.to_picture(xy_px), np.hypot(du, dv), np.arctan2(dv, du))


def _steadied(in_frame: FrameDetections) -> Detections:
    found = in_frame.detections
    if not len(found):
        return found
    xy_px = cv2.perspectiveTransform(found.xy_px[None], in_frame.to_first)[0]
    return Detections(xy_px, found.streak_px, found.logit)


def _expected(recent: Sequence[FrameDetections], triple: Triple) -> Ints:
    """(0 or 1, 2): where the ball flies to. Before a player it is too faint to be a candidate."""
    seen = [
        in_frame
        for in_frame in recent
        if len(in_frame.detections) and triple.t_s - in_frame.t_s <= FOLLOW_S + SPACING_S
    ]
    if len(seen) < 2:
        return np.empty((0, 2), dtype=int)
    earlier, last = (in_frame.detections.xy_px[0] for in_frame in seen[-2:])
    ahead = (triple.t_s - seen[-1].t_s) / (seen[-1].t_s - seen[-2].t_s)
    xy_px = np.rint(last + (last - earlier) * ahead).astype(int)[None]
    return xy_px[((xy_px >= 0) & (xy_px < triple.views[1].shape[1::-1])).all(axis=1)]
