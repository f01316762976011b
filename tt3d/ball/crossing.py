"""Follows the ball across a cut, as when the serve is shown close up and the rest from afar."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from tt3d.domain.camera import CameraTrack
from tt3d.domain.track import BallTrack

Filmed: TypeAlias = tuple[BallTrack, CameraTrack]
"""A track, and a camera for each of its rows."""

MAX_GAP_S = 0.4
"""Between the last detection before the cut and the first one after it."""
MAX_SPEED_M_S = 15.0
SAME_LENS = 0.005
"""Joined cameras share one distortion term, so theirs may differ by no more than this."""


def join_across_cuts(shots: Iterable[Filmed]) -> Iterator[Filmed]:
    """Shots in order, with those that one flight connects made into one."""
    held: Filmed | None = None
    for shot in shots:
        if held and _is_one_flight(held, shot):
            shot = _joined(held, shot)
        elif held:
            yield held
        track = shot[0]
        held = shot if track.seen[track.t_s > track.t_s[-1] - MAX_GAP_S].any() else None
        if held is None:
            yield shot
    if held:
        yield held


def _is_one_flight(before: Filmed, after: Filmed) -> bool:
    """Whether a ball could get from the last line of sight to the next one in the time."""
    is_same_lens = abs(before[1].k1 - after[1].k1) <= SAME_LENS and np.array_equal(
        before[1].principal_px, after[1].principal_px
    )
    if not after[0].seen.any() or not is_same_lens:
        return False
    last, first = np.flatnonzero(before[0].seen)[-1], np.flatnonzero(after[0].seen)[0]
    gap_s = after[0].t_s[first] - before[0].t_s[last]
    one, other = before[1][last], after[1][first]
    rays = np.column_stack([one.rays(before[0].uv_px[last]), other.rays(after[0].uv_px[first])])
    between_m = other.position_m - one.position_m
    apart_m = np.linalg.norm(between_m - rays @ np.linalg.lstsq(rays, between_m)[0])
    return bool(gap_s <= MAX_GAP_S and apart_m <= MAX_SPEED_M_S * gap_s)


def _joined(before: Filmed, after: Filmed) -> Filmed:
    (a, a_cameras), (b, b_cameras) = before, after
    track = BallTrack.laid_out([a, b], np.concatenate([a.t_s, b.t_s]))
    return track, replace(
        b_cameras,
        t_s=track.t_s,
        rvec=np.concatenate([a_cameras.rvec, b_cameras.rvec]),
        tvec=np.concatenate([a_cameras.tvec, b_cameras.tvec]),
        f=np.concatenate([a_cameras.f, b_cameras.f]),
    )
