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
class Sighting:
    """One frame's detections, and the homography that takes the camera's movement out of them."""

    t_s: float
    detections: Detections
    to_first: Floats


def sight(triples: Iterable[Triple], model: Path = MODEL) -> Iterator[Sighting]:
    """A sighting for each triple."""
    recent: deque[Sighting] = deque(maxlen=4)
    for triple in triples:
        candidates = np.vstack(
            [find_candidates(triple, MOST_CANDIDATES), _expected(recent, triple)]
        )
        recent.append(Sighting(triple.t_s, detect(triple, candidates, model), triple.to_first))
        yield recent[-1]


def join_sightings(sightings: Sequence[Sighting], window: Window) -> BallTrack:
    """The linked detections, in the picture's pixels."""
    t_s = np.array([sighting.t_s for sighting in sightings])
    xy_px, streak_px = np.full((2, len(t_s), 2), np.nan)
    for frame, row in enumerate(link(t_s, [_steadied(sighting) for sighting in sightings])):
        if row >= 0:
            found = sightings[frame].detections
            xy_px[frame], streak_px[frame] = found.xy_px[row], found.streak_px[row]
    du, dv = (streak_px / window.scale).T
    return BallTrack(t_s, window.to_picture(xy_px), np.hypot(du, dv), np.arctan2(dv, du))


def _steadied(sighting: Sighting) -> Detections:
    found = sighting.detections
    if not len(found):
        return found
    xy_px = cv2.perspectiveTransform(found.xy_px[None], sighting.to_first)[0]
    return Detections(xy_px, found.streak_px, found.logit)


def _expected(recent: Sequence[Sighting], triple: Triple) -> Ints:
    """(0 or 1, 2): where the ball flies to. Before a player it is too faint to be a candidate."""
    seen = [
        sighting
        for sighting in recent
        if len(sighting.detections) and triple.t_s - sighting.t_s <= FOLLOW_S + SPACING_S
    ]
    if len(seen) < 2:
        return np.empty((0, 2), dtype=int)
    earlier, last = (sighting.detections.xy_px[0] for sighting in seen[-2:])
    ahead = (triple.t_s - seen[-1].t_s) / (seen[-1].t_s - seen[-2].t_s)
    xy_px = np.rint(last + (last - earlier) * ahead).astype(int)[None]
    return xy_px[((xy_px >= 0) & (xy_px < triple.views[1].shape[1::-1])).all(axis=1)]
