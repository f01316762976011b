"""Of several tables, chooses the one that is played on: people move at its ends."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product

import cv2
import numpy as np

from tt3d.calibration.fit.refinement import Fit
from tt3d.calibration.fit.view import View
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import Court

# Where a player's trunk and arms are: behind the end line and above the top, in table lengths.
STANDING_LENGTHS = (-0.05, 0.35)
REACHING_LENGTHS = 0.3
# Noise and compression change a still picture by less, in grey levels.
CHANGED_LEVELS = 14
# With this share changing at both ends, there is play, and other tables need not be looked at.
PLAYING_SHARE = 0.06
# The most prominent table gives way to one with this many times its movement, and not only noise.
RIVAL_FACTOR = 2.5
LEAST_SHARE = 0.01
_WORKING_PX = 320


def choose_table(
    fits: Iterator[Fit],
    recent: Sequence[Image],
    overall: Callable[[], Sequence[Image]],
    court: Court,
) -> Fit | None:
    """The first of `fits`, unless it is idle and another is not.

    `recent` are grey pictures of the last second or so. `overall` fetches some from all through
    the video, so that a pause does not decide, and parts that are analysed apart choose alike.
    """
    first = next(fits, None)
    if first is None or _movement(first.view, _changes(recent), court).min() > PLAYING_SHARE:
        return first
    if not (rivals := list(fits)):
        return first
    changes = _changes(max(overall(), recent, key=lambda pictures: len(pictures) > 2))
    # A neighbour's player may pass before one end, but seldom before both.
    ends = [_movement(one.view, changes, court) for one in (first, *rivals)]
    own, *others = (float(one.mean() + one.min()) / 2 for one in ends)
    is_beaten = max(others) > max(RIVAL_FACTOR * own, LEAST_SHARE)
    return rivals[int(np.argmax(others))] if is_beaten else first


def _changes(grays: Sequence[Image]) -> Floats:
    """For each pixel of a small copy, the share of the steps between pictures that change it."""
    scale = _WORKING_PX / max(grays[0].shape)
    small = [
        cv2.resize(one, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for one in grays
    ]
    steps = [cv2.absdiff(*pair) > CHANGED_LEVELS for pair in pairwise(small)]
    return np.mean(steps, axis=0) if steps else np.zeros(small[0].shape)


def _movement(view: View, changes: Floats, court: Court) -> Floats:
    """The mean change where a player stands, for each end that is in the picture; else a 0."""
    scale, x = changes.shape[1] / view.w, court.width_m / 2
    ys = court.length_m * (0.5 + np.array(STANDING_LENGTHS))
    left, top, w, h = np.round(np.array(view.rect) * scale).astype(int)
    shares = []
    for end in (-1, 1):
        space_m = np.array(list(product((-x, x), end * ys, (0, REACHING_LENGTHS * court.length_m))))
        hull = cv2.convexHull(np.clip(view.project(space_m) * scale, -1e4, 1e4).astype(np.int32))
        zone = cv2.fillConvexPoly(np.zeros(changes.shape, np.uint8), hull, 1)
        inside = changes[top : top + h, left : left + w][zone[top : top + h, left : left + w] > 0]
        shares += [inside.mean()] if inside.size else []
    return np.array(shares or [0.0])
