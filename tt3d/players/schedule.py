"""When to look at the players. Each look costs a run of the pose network, so they are few."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.frame import Frame
from tt3d.domain.rally import End, Rally

ENDS: tuple[End, End] = (-1, 1)
# About a hit: the end of the backswing, the contact, and the end of the follow-through.
_SWING_S = np.array([-0.16, 0.0, 0.16])
# Between strokes only the feet move, and a step takes about this long.
_LONGEST_STEP_S = 0.3
_SAME_LOOK_S = 0.06


def look_times(rally: Rally, end: End) -> Floats:
    """(n,), rising: through each swing at that end, and evenly in between."""
    hits_s = np.array([stroke.hit_s for stroke in rally.strokes if stroke.end == end])
    swings_s = np.sort((hits_s[:, None] + _SWING_S).ravel())
    swings_s = swings_s[(rally.start_s < swings_s) & (swings_s < rally.end_s)]
    times_s = [rally.start_s]
    for first_s, last_s in pairwise([rally.start_s, *swings_s, rally.end_s]):
        steps = int(np.ceil((last_s - first_s) / _LONGEST_STEP_S))
        times_s += (
            []
            if last_s - first_s < _SAME_LOOK_S
            else [*np.linspace(first_s, last_s, steps + 1)[1:]]
        )
    return np.array(times_s)


def frames_to_look_at(rally: Rally, frames: Iterable[Frame]) -> Iterator[tuple[Frame, list[End]]]:
    """Of any frames in order, the nearest to each look, with the ends to look at in it."""
    due_s = {end: look_times(rally, end) for end in ENDS}

    def take(frame: Frame, until_s: float) -> Iterator[tuple[Frame, list[End]]]:
        ends = [end for end in ENDS if np.any(due_s[end] <= until_s)]
        for end in ends:
            due_s[end] = due_s[end][due_s[end] > until_s]
        if ends:
            yield frame, ends

    previous = None
    for frame in frames:
        if previous:
            yield from take(previous, (previous.t_s + frame.t_s) / 2)
        previous = frame
    if previous:
        yield from take(previous, np.inf)
