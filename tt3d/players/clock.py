"""Slowed or sped-up video on the real clock, which is the one that bodies move by."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally


def in_real_time(rally: Rally) -> Rally:
    """The rally with its span, frames and hits in real seconds."""
    if rally.real_s is None:
        return rally
    return replace(
        rally,
        start_s=_real_s(rally.start_s, rally),
        end_s=_real_s(rally.end_s, rally),
        frames_s=rally.real_s,
        strokes=tuple(replace(s, hit_s=_real_s(s.hit_s, rally)) for s in rally.strokes),
    )


def frames_in_real_time(frames: Iterable[Frame], rally: Rally) -> Iterator[Frame]:
    """The same pictures, still not converted until they are read."""
    for frame in frames:
        retimed = frame.lean()
        retimed.t_s = _real_s(frame.t_s, rally)
        yield retimed


def _real_s(t_s: float, rally: Rally) -> float:
    return t_s if rally.real_s is None else float(np.interp(t_s, rally.frames_s, rally.real_s))
