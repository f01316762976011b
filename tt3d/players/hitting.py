"""The playing hand, and forehand or backhand."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.skeleton import SHOULDERS, WRISTS
from tt3d.players.body import TO_ROOT, unit
from tt3d.players.placement import Placed

Hand: TypeAlias = Literal["left", "right"]

_OUT_OF_REACH_M = 1.0
# Depth is the least sure part of both the ball and the wrist.
_DEPTH_WEIGHT = 0.3
_BACKSWING_S = 0.15
# Only a forehand turns the trunk this far. A backhand serve can be played side-on.
_FOREHAND_RAD = 1.0
_FOREHAND_SERVE_RAD = 1.8
# With the back to the net, a turn to the left looks like one to the right.
_AMBIGUOUS_RAD = 2.9
_WIND_UP_WORTH_M = 0.5
# Most players are right-handed, so a close call goes that way.
_LEFT_HANDED_MARGIN_M = 0.08
# A backhand is played in front of the body, and seldom beyond the racket arm's elbow.
_FOREHAND_ACROSS_M = 0.33
_ACROSS_PER_TURN_M_RAD = 0.3


def wrist_misses_m(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Floats:
    """(strokes, 2): from each wrist to the ball at the hit, mostly as the camera sees it."""
    balls_m = np.array([stroke.hit_m or (np.nan,) * 3 for stroke in strokes]).reshape(-1, 1, 3)
    offsets_m = player.at(np.array([stroke.hit_s for stroke in strokes]))[:, WRISTS] - balls_m
    away = unit(balls_m - eye_m)
    offsets_m -= (1 - _DEPTH_WEIGHT) * away * np.sum(offsets_m * away, axis=-1, keepdims=True)
    return np.fmin(np.linalg.norm(offsets_m, axis=-1), _OUT_OF_REACH_M)


def playing_hand(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Hand | None:
    """The hand that is nearer the ball at the hits, and to whose side the trunk winds up.

    The wind-up matters most at a serve, where the body hides the racket and the hands are close.
    """
    left_m, right_m = wrist_misses_m(player, strokes, eye_m).sum(axis=0)
    turns_rad = np.array([_wind_up_rad(player, stroke) for stroke in strokes])
    least_rad = np.array([_FOREHAND_SERVE_RAD if s.is_serve else _FOREHAND_RAD for s in strokes])
    is_clear = (least_rad < np.abs(turns_rad)) & (np.abs(turns_rad) < _AMBIGUOUS_RAD)
    for_right_m = left_m - right_m + _WIND_UP_WORTH_M * np.sign(turns_rad[is_clear]).sum()
    if for_right_m == 0:
        return None
    return "right" if for_right_m > -_LEFT_HANDED_MARGIN_M else "left"


def wing(player: Placed, stroke: Stroke, hand: Hand) -> Literal["forehand", "backhand"] | None:
    """A forehand meets the ball out on the racket's side, or after winding up to that side."""
    if stroke.hit_m is None:
        return None
    side = 1 if hand == "right" else -1
    hips_m = TO_ROOT @ player.at(np.array([stroke.hit_s]))[0]
    across_m = -stroke.end * side * (stroke.hit_m[0] - hips_m[0])
    # A server can turn so far that the angle wraps round.
    turn_rad = (side * _wind_up_rad(player, stroke) + np.pi / 2) % (2 * np.pi) - np.pi / 2
    reach_m = across_m + _ACROSS_PER_TURN_M_RAD * np.maximum(turn_rad, 0.0)
    if np.isnan(reach_m):
        return None
    return "forehand" if reach_m > _FOREHAND_ACROSS_M else "backhand"


def _wind_up_rad(player: Placed, stroke: Stroke) -> float:
    """How far the shoulders are turned to the player's right in the backswing."""
    left_m, right_m = player.at(np.array([stroke.hit_s - _BACKSWING_S]))[0, SHOULDERS]
    across, ahead, _ = -stroke.end * (right_m - left_m)
    return float(np.arctan2(-ahead, across))
