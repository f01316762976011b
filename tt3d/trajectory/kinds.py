"""Names each stroke from the ball alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke, StrokeKind
from tt3d.domain.sport import Sport
from tt3d.physics.profiles import profile_of
from tt3d.trajectory.cues import read_cues
from tt3d.trajectory.families import Weights, family_of, shipped_weights
from tt3d.trajectory.lifted import Lifted
from tt3d.trajectory.serves import length_from_hit

# A row this close before a hit is the row of the contact, and belongs to the new stroke.
_CONTACT_S = 0.006
# A lob rises to the opponent's head, and a smash is hit downwards from well above the net.
_LOB_PEAK_M = 1.0
_SMASH_HEIGHT_M, _SMASH_M_S = 0.45, 13.0
# A push is played at the table; the same stroke a step behind it is a chop.
_CHOP_BEHIND_M = 0.7
# A loop's surface turns at more than this share of the ball's speed; a drive is flatter.
_LOOP_SPIN_RATIO = 0.5
# A block answers an attack: a ball at least this fast, or with this much topspin.
_ATTACK_M_S, _ATTACK_RPS = 9.0, 50.0


def name_strokes(
    strokes: Sequence[Stroke], sport: Sport, weights: Weights | None = None
) -> tuple[Stroke, ...]:
    """One rally's strokes, timed in real seconds, with `kind` and `serve_length` set.

    `weights` replace the shipped ones, to score on a match that they did not see.
    """
    named = []
    for previous, stroke in zip([None, *strokes], strokes, strict=False):
        if stroke.is_serve:
            length = stroke.serve_length or length_from_hit(stroke, sport)
            stroke = replace(stroke, kind="serve", serve_length=length)
        elif sport.court.noun == "table":
            stroke = replace(stroke, kind=_kind(stroke, previous, sport, weights))
        named.append(stroke)
    return tuple(named)


def kinds_of_rows(lifted: Lifted, t_s: Floats) -> list[StrokeKind | None]:
    """For each row (n,) of a lifted track, the kind of the stroke that it belongs to."""
    kinds = [None, *(stroke.kind for stroke in lifted.strokes)]
    numbers = np.searchsorted([stroke.hit_s for stroke in lifted.strokes], t_s + _CONTACT_S)
    return [kinds[number] for number in numbers * np.isfinite(lifted.ball_m[:, 0])]


def _kind(
    stroke: Stroke, previous: Stroke | None, sport: Sport, weights: Weights | None
) -> StrokeKind | None:
    if not (stroke.hit_m and stroke.velocity_m_s and stroke.speed_m_s):
        return None
    behind_m = stroke.end * stroke.hit_m[1] - sport.court.length_m / 2
    is_downwards = stroke.velocity_m_s[2] < 0 and stroke.hit_m[2] > _SMASH_HEIGHT_M
    if is_downwards and stroke.speed_m_s > _SMASH_M_S:
        return "smash"
    # A ball that flies as high and misses is more often a mishit.
    if stroke.landing and behind_m > 0 and (stroke.peak_height_m or 0.0) > _LOB_PEAK_M:
        return "lob"
    family = family_of(read_cues(stroke, previous, sport), weights or shipped_weights())
    topspin_rps = stroke.topspin_rps or 0.0
    came = previous if previous and previous.speed_m_s else None
    if family == "push":
        if came and _is_attack(came) and topspin_rps > 0:
            return "block"
        return "chop" if behind_m > _CHOP_BEHIND_M else "push"
    # An attack with backspin is a contradiction, so one of the two was misread.
    if topspin_rps < -profile_of(sport).habits.light_spin_rps and family != "block":
        return None
    if family == "block" and came and not _is_attack(came):
        return "drive"
    if family == "loop":
        ratio = 2 * np.pi * sport.ball_radius_m * topspin_rps / stroke.speed_m_s
        return "loop" if ratio > _LOOP_SPIN_RATIO else "drive"
    return family


def _is_attack(stroke: Stroke) -> bool:
    return (stroke.speed_m_s or 0.0) > _ATTACK_M_S or (stroke.topspin_rps or 0.0) > _ATTACK_RPS
