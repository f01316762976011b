"""Names each stroke from the ball alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke, StrokeKind
from tt3d.domain.sport import Sport
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.serves import length_from_hit

# A row this close before a hit is the row of the contact, and belongs to the new stroke.
_CONTACT_S = 0.006


def name_strokes(strokes: Sequence[Stroke], sport: Sport) -> tuple[Stroke, ...]:
    """One rally's strokes, timed in real seconds, with `kind` and `serve_length` set."""
    named = []
    for stroke in strokes:
        if stroke.is_serve:
            length = stroke.serve_length or length_from_hit(stroke, sport)
            named.append(replace(stroke, kind="serve", serve_length=length))
        else:
            named.append(replace(stroke, kind=_kind(stroke) if sport.court.height_m else None))
    return tuple(named)


def kinds_of_rows(lifted: Lifted, t_s: Floats) -> list[StrokeKind | None]:
    """For each row (n,) of a lifted track, the kind of the stroke that it belongs to."""
    kinds = [None, *(stroke.kind for stroke in lifted.strokes)]
    numbers = np.searchsorted([stroke.hit_s for stroke in lifted.strokes], t_s + _CONTACT_S)
    return [kinds[number] for number in numbers * np.isfinite(lifted.ball_m[:, 0])]


def _kind(stroke: Stroke) -> StrokeKind | None:
    if stroke.hit_m is None or stroke.speed_m_s is None or stroke.topspin_rps is None:
        return None
    from_net_m = abs(stroke.hit_m[1])
    if (stroke.peak_height_m or 0.0) > 1.0:
        return "lob"
    if stroke.topspin_rps < 5 and stroke.speed_m_s < 9:
        return "chop" if from_net_m > 2.2 else "push"
    if stroke.speed_m_s > 15 and stroke.hit_m[2] > 0.4:
        return "smash"
    if from_net_m < 1.2:
        return "flick"
    if stroke.topspin_rps < 50:
        return "block" if stroke.speed_m_s < 10 else "drive"
    return "loop"
