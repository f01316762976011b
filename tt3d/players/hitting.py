"""What the body shows at each hit of the playing hand, and of forehand or backhand."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.skeleton import SHOULDERS, WRISTS
from tt3d.players.evidence import PoseObservation
from tt3d.players.placement import Placed
from tt3d.players.segments import TO_ROOT, unit
from tt3d.resources import ASSETS

WEIGHTS_FILE = ASSETS / "hands.json"
OUT_OF_REACH_M = 1.0
# Depth is the least sure part of both the ball and the wrist.
_DEPTH_WEIGHT = 0.3
_BACKSWING_S = 0.15
# Only a forehand turns the trunk this far, and one that turns it further says no more.
_FOREHAND_RAD, _MOST_TURN_RAD = 1.0, 1.8
# With the back to the net, a turn to the left looks like one to the right.
_AMBIGUOUS_RAD = 2.9
_FOLLOW_THROUGH_S = 0.16
# Beyond this from the centre line, a player was sent there and says nothing of their habit.
_MOST_ASIDE_M = 0.9
# Left and right are sometimes swapped in a skeleton, so no one stroke is certain.
_MOST_LOG_ODDS = 4.0
_ACROSS_PER_TURN_M_RAD = 0.3
# Red in one hand for more than about this share of the looks says no more.
_OFTEN_RED = 0.15


def wrist_misses_m(player: Placed, strokes: Sequence[Stroke], eye_m: Floats) -> Floats:
    """Return how far each wrist is from the ball (strokes, 2), mostly as the camera sees it."""
    balls_m = np.array([stroke.hit_m or (np.nan,) * 3 for stroke in strokes]).reshape(-1, 1, 3)
    offsets_m = player.at(np.array([stroke.hit_s for stroke in strokes]))[:, WRISTS] - balls_m
    away = unit(balls_m - eye_m)
    offsets_m -= (1 - _DEPTH_WEIGHT) * away * np.sum(offsets_m * away, axis=-1, keepdims=True)
    return np.fmin(np.linalg.norm(offsets_m, axis=-1), OUT_OF_REACH_M)


def read_hand_cues(
    stroke: Stroke, player: Placed, seen: Sequence[PoseObservation], eye_m: Floats
) -> dict[str, float]:
    """Read what speaks for a playing hand, or nothing if the hit or the hitter was not seen.

    A mirror changes the sign of every cue. Those that compare the wrists are right less left.
    `seen` are the player's observations through the whole rally.
    """
    times_s = stroke.hit_s + np.array([-_BACKSWING_S, 0.0, _FOLLOW_THROUGH_S])
    as_hitter = np.array([-stroke.end, -stroke.end, 1])
    joints_m, turn_rad = player.at(times_s) * as_hitter, _wind_up_rad(player, stroke)
    if stroke.hit_m is None or np.isnan(turn_rad + joints_m[1, 0, 0]):
        return {}
    joints_m = np.where(np.isnan(joints_m), joints_m[1], joints_m)
    turn_rad *= abs(turn_rad) < _AMBIGUOUS_RAD
    hips_m, ball_m = TO_ROOT @ joints_m, stroke.hit_m * as_hitter
    wrists_m = joints_m[:, WRISTS]
    from_ball_m = np.linalg.norm(wrists_m[1] - ball_m, axis=1).clip(max=OUT_OF_REACH_M)
    swung_m = np.linalg.norm(np.diff(wrists_m - hips_m[:, None], axis=0), axis=2).sum(axis=0)
    of_wrists = {
        "from_ball_in_picture": wrist_misses_m(player, [stroke], eye_m)[0],
        "from_ball": from_ball_m,
        "swung": swung_m,
        "height_in_backswing": wrists_m[0, :, 2],
        "ahead_in_follow_through": wrists_m[2, :, 1],
    }
    return {name: float(right - left) for name, (left, right) in of_wrists.items()} | {
        "turn": turn_rad,
        "limited_turn": float(np.clip(turn_rad, -_MOST_TURN_RAD, _MOST_TURN_RAD)),
        "full_turn": float(np.sign(turn_rad) * (abs(turn_rad) > _FOREHAND_RAD)),
        "stands_aside": float(np.clip(hips_m[1, 0], -_MOST_ASIDE_M, _MOST_ASIDE_M)),
        "ball_aside": float(ball_m[0] - hips_m[1, 0]),
        "wrists_aside": float(wrists_m[2, :, 0].mean() - hips_m[2, 0]),
        "red_rubber": float(np.tanh(np.mean([one.red_on_the_right for one in seen]) / _OFTEN_RED)),
    }


@cache
def _weights() -> dict[str, dict[str, float]]:
    return dict(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8")))


def with_body(
    stroke: Stroke, player: Placed, seen: Sequence[PoseObservation], eye_m: Floats
) -> Stroke:
    """Give the stroke `reach_m` and `right_hand_log_odds`, if its hit and hitter were seen."""
    if not (cues := read_hand_cues(stroke, player, seen, eye_m)):
        return stroke
    weights = _weights()["serve" if stroke.is_serve else "return"]
    log_odds = sum(weight * cues[name] for name, weight in weights.items())
    return replace(
        stroke,
        reach_m=cues["ball_aside"] + _ACROSS_PER_TURN_M_RAD * cues["turn"],
        right_hand_log_odds=min(max(log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS),
    )


def _wind_up_rad(player: Placed, stroke: Stroke) -> float:
    """How far the shoulders are turned to the player's right in the backswing."""
    left_m, right_m = player.at(np.array([stroke.hit_s - _BACKSWING_S]))[0, SHOULDERS]
    across, ahead, _ = -stroke.end * (right_m - left_m)
    return float(np.arctan2(-ahead, across))
