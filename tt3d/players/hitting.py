"""Who hit each stroke, with which hand, and on which wing."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.skeleton import WRISTS
from tt3d.players.body import TO_ROOT, unit
from tt3d.players.placement import Placed

Hand: TypeAlias = Literal["left", "right"]

_OUT_OF_REACH_M = 1.0
_DEPTH_WEIGHT = 0.3


def wrist_misses_m(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Floats:
    """(strokes, 2): from each wrist to the ball at the hit, mostly as the camera sees it."""
    balls_m = np.array([stroke.hit_m or (np.nan,) * 3 for stroke in strokes]).reshape(-1, 1, 3)
    offsets_m = player.at(np.array([stroke.hit_s for stroke in strokes]))[:, WRISTS] - balls_m
    away = unit(balls_m - eye_m)
    offsets_m -= (1 - _DEPTH_WEIGHT) * away * np.sum(offsets_m * away, axis=-1, keepdims=True)
    return np.fmin(np.linalg.norm(offsets_m, axis=-1), _OUT_OF_REACH_M)


def playing_hand(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Hand | None:
    """The hand that is nearer the ball at the player's hits."""
    left_m, right_m = wrist_misses_m(player, strokes, eye_m).sum(axis=0)
    return None if left_m == right_m else "left" if left_m < right_m else "right"


def wing(player: Placed, stroke: Stroke, hand: Hand) -> Literal["forehand", "backhand"] | None:
    """Forehand or backhand."""
    joints_m = player.at(np.array([stroke.hit_s]))[0]
    if stroke.hit_m is None or np.isnan(joints_m).any():
        return None
    across_m = (
        (stroke.hit_m[0] - (TO_ROOT @ joints_m)[0]) * -stroke.end * (1 if hand == "right" else -1)
    )
    return "forehand" if across_m > 0.25 else "backhand"
