"""What the body shows at each hit of the playing hand, and of forehand or backhand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.skeleton import SHOULDERS, WRISTS
from tt3d.players.placement import Placed
from tt3d.players.segments import TO_ROOT, unit

OUT_OF_REACH_M = 1.0
# Depth is the least sure part of both the ball and the wrist.
_DEPTH_WEIGHT = 0.3
_BACKSWING_S = 0.15
# Only a forehand turns the trunk this far. A backhand serve can be played side-on.
_FOREHAND_RAD = 1.0
_FOREHAND_SERVE_RAD = 1.8
# With the back to the net, a turn to the left looks like one to the right.
_AMBIGUOUS_RAD = 2.9
_WIND_UP_WORTH_M = 0.5
# At a serve the free hand has just tossed the ball, and is about as near it as the racket.
_SERVE_WRIST_SHARE = 0.5
# A wrist that is 25 cm nearer the ball than the other holds the racket about three times in four.
_LOG_ODDS_PER_M = 4.0
_ACROSS_PER_TURN_M_RAD = 0.3


def wrist_misses_m(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Floats:
    """Return how far each wrist is from the ball (strokes, 2), mostly as the camera sees it."""
    balls_m = np.array([stroke.hit_m or (np.nan,) * 3 for stroke in strokes]).reshape(-1, 1, 3)
    offsets_m = player.at(np.array([stroke.hit_s for stroke in strokes]))[:, WRISTS] - balls_m
    away = unit(balls_m - eye_m)
    offsets_m -= (1 - _DEPTH_WEIGHT) * away * np.sum(offsets_m * away, axis=-1, keepdims=True)
    return np.fmin(np.linalg.norm(offsets_m, axis=-1), OUT_OF_REACH_M)


def with_body(stroke: Stroke, player: Placed, eye_m: Floats) -> Stroke:
    """Give the stroke `reach_m` and `right_hand_log_odds`, if its hit and hitter were seen.

    The racket hand is nearer the ball, and the trunk winds up to its side. The wind-up matters
    most at a serve, where the body hides the racket.
    """
    turn_rad, hips_m = (
        _wind_up_rad(player, stroke),
        TO_ROOT @ player.at(np.array([stroke.hit_s]))[0],
    )
    if stroke.hit_m is None or np.isnan(turn_rad + hips_m[0]):
        return stroke
    turn_rad *= abs(turn_rad) < _AMBIGUOUS_RAD
    left_m, right_m = wrist_misses_m(player, [stroke], eye_m)[0]
    for_right_m = (left_m - right_m) * (_SERVE_WRIST_SHARE if stroke.is_serve else 1.0)
    if abs(turn_rad) > (_FOREHAND_SERVE_RAD if stroke.is_serve else _FOREHAND_RAD):
        for_right_m += _WIND_UP_WORTH_M * np.sign(turn_rad)
    across_m = -stroke.end * (stroke.hit_m[0] - hips_m[0])
    return replace(
        stroke,
        reach_m=float(across_m + _ACROSS_PER_TURN_M_RAD * turn_rad),
        right_hand_log_odds=float(_LOG_ODDS_PER_M * for_right_m),
    )


def _wind_up_rad(player: Placed, stroke: Stroke) -> float:
    """How far the shoulders are turned to the player's right in the backswing."""
    left_m, right_m = player.at(np.array([stroke.hit_s - _BACKSWING_S]))[0, SHOULDERS]
    across, ahead, _ = -stroke.end * (right_m - left_m)
    return float(np.arctan2(-ahead, across))
