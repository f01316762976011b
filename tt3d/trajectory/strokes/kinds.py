"""Names each stroke from the ball alone: a serve's length, and the kind of every other."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy.special import softmax

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import ServeLength, Stroke, StrokeKind
from tt3d.domain.sport import Sport
from tt3d.physics.flight import SPIN, VELOCITY
from tt3d.physics.flying import fly
from tt3d.physics.profiles import profile_of
from tt3d.resources import ASSETS
from tt3d.trajectory.strokes.spin import spin_axes, spin_of

# A serve that drops within this distance of the edge leaves too little room for a full swing.
_HALF_LONG_M = 0.25
# Long enough for the highest serve to come down again.
_TIMES_S = np.linspace(0.0, 1.2, 121)

OWN_CUES = ("topspin", "speed", "behind_end_line", "climb")
"""Those that need no ball to have come."""
ALL_CUES = (
    *OWN_CUES,
    "came_with_topspin",
    "racket_speed",
    "racket_to_the_net",
    "racket_forward",
    "speed_ratio",
    "topspin_added",
    "landing_depth",
    "wait",
)

# Rubber gives back these shares of the ball's speed into the racket and of its slip across it.
_RESTITUTION, _GRIP = 0.7, 0.5
_NORMAL_ROUNDS = 4
# Spin counts in proportion up to about this rate, and by its logarithm beyond.
_SPIN_SCALE_RPS = 30.0
# Further than this from the end line, a ball is plainly over the table or plainly behind it.
_END_LINE_M = 0.3
_LONGEST_WAIT_S = 0.6
_WIDE_M = 100.0

FAMILIES: tuple[StrokeKind, ...] = ("push", "block", "flick", "loop")
WEIGHTS_FILE = ASSETS / "kinds.json"
CONSTANT = "constant"
# A family that is less likely than this is not named.
_LEAST_CHANCE = 0.35
# Block and loop are told apart where the likelier has this share of their chances.
_CLEAR_SHARE = 0.8

Weights: TypeAlias = list[dict[str, list[float]]]
"""Tables, the fullest first, each with a weight for every family by cue."""

# A lob rises to the opponent's head, and a smash is hit downwards from well above the net.
_LOB_PEAK_M = 1.0
_SMASH_HEIGHT_M, _SMASH_M_S = 0.45, 13.0
# A push is played at the table. The same stroke is a chop a step behind it, or half as far behind
# it unless it answers backspin.
_CHOP_BEHIND_M = 0.6
# A loop's surface turns at more than this share of the ball's speed; a drive is flatter.
_LOOP_SPIN_RATIO = 0.5
# A block answers an attack: a ball at least this fast, or with this much topspin.
_ATTACK_M_S, _ATTACK_RPS = 9.0, 50.0


def length_after_landing(state: Floats, sport: Sport) -> ServeLength | None:
    """Names a serve's length from the state (9,) just after its landing. A court has none."""
    court = sport.court
    if not court.height_m:
        return None
    start_m = np.append(state[:2], max(state[2], sport.ball_radius_m))
    flight = fly(start_m, state[VELOCITY], state[SPIN], _TIMES_S, sport)
    if flight.bounces:
        return "short"
    is_down = flight.position_m[1:, 2] < sport.ball_radius_m
    down_m = flight.position_m[1 + np.argmax(is_down), :2]
    beyond_m = np.max(np.abs(down_m) - [court.width_m / 2, court.length_m / 2])
    return "half long" if beyond_m < _HALF_LONG_M else "long"


def length_from_hit(serve: Stroke, sport: Sport) -> ServeLength | None:
    """Names the length of a serve of which only the hit is known, if it lands from there."""
    if not (serve.landing and serve.hit_m and serve.velocity_m_s):
        return None
    launch = serve.hit_m, serve.velocity_m_s, spin_of(serve)
    landings = [b for b in fly(*launch, _TIMES_S, sport).bounces if b.y_m * serve.end < 0]
    if not landings:
        return None
    after = fly(*launch, [landings[0].t_s + 1e-3], sport)
    state = np.hstack([after.position_m, after.velocity_m_s, after.spin_rad_s])[0]
    return length_after_landing(state, sport)


def read_cues(stroke: Stroke, previous: Stroke | None, sport: Sport) -> dict[str, float]:
    """Reads no cue if the hit was not seen, and only `OWN_CUES` if the ball that came was not."""
    if stroke.hit_m is None or not stroke.speed_m_s or stroke.topspin_rps is None:
        return {}
    behind_m = stroke.end * stroke.hit_m[1] - sport.court.length_m / 2
    own = {
        "topspin": float(np.arcsinh(stroke.topspin_rps / _SPIN_SCALE_RPS)),
        "speed": float(np.log(stroke.speed_m_s)),
        "behind_end_line": float(np.clip(behind_m, -_END_LINE_M, _END_LINE_M)),
        "climb": float(np.array(stroke.velocity_m_s)[2] / stroke.speed_m_s),
    }
    if not (previous and previous.end != stroke.end and previous.landing and previous.speed_m_s):
        return own
    wait_s = stroke.hit_s - previous.landing.t_s
    if not 0 < wait_s < 2 * _LONGEST_WAIT_S:
        return own
    after = np.array(stroke.velocity_m_s), spin_of(stroke)
    racket_m_s, normal = racket_motion(*_arrival(previous, stroke.hit_s, sport), *after, sport)
    return own | {
        "came_with_topspin": float(np.arcsinh((previous.topspin_rps or 0.0) / _SPIN_SCALE_RPS)),
        "racket_to_the_net": float(-stroke.end * racket_m_s[1]),
        "racket_speed": float(np.log(np.linalg.norm(racket_m_s) + 1e-3)),
        "racket_forward": float(racket_m_s @ normal),
        "speed_ratio": float(np.log(stroke.speed_m_s / previous.speed_m_s)),
        "topspin_added": stroke.topspin_rps - (previous.topspin_rps or 0.0),
        "landing_depth": abs(previous.landing.y_m),
        "wait": min(wait_s, _LONGEST_WAIT_S),
    }


def racket_motion(
    in_m_s: Floats, in_rad_s: Floats, out_m_s: Floats, out_rad_s: Floats, sport: Sport
) -> tuple[Floats, Floats]:
    """Finds the racket's velocity (3,) and its face's normal (3,) from the ball in and out.

    The change of spin gives the part of the blow that lies along the face; the rest is normal.
    """
    radius_m, blow_m_s = sport.ball_radius_m, out_m_s - in_m_s
    normal = blow_m_s / (np.linalg.norm(blow_m_s) + 1e-9)
    for _ in range(_NORMAL_ROUNDS):
        normal = blow_m_s - 2 / 3 * radius_m * np.cross(normal, out_rad_s - in_rad_s)
        normal /= np.linalg.norm(normal) + 1e-9
    touching_in, touching_out = (
        velocity - radius_m * np.cross(spin, normal)
        for velocity, spin in ((in_m_s, in_rad_s), (out_m_s, out_rad_s))
    )
    across = (touching_out + _GRIP * touching_in) / (1 + _GRIP)
    forward = (out_m_s + _RESTITUTION * in_m_s) @ normal / (1 + _RESTITUTION)
    return across + (forward - across @ normal) * normal, normal


def _arrival(stroke: Stroke, t_s: float, sport: Sport) -> tuple[Floats, Floats]:
    """The velocity and spin of a stroke's ball at a later time.

    It is known to have landed, so it is flown over a table that it cannot narrowly miss.
    """
    wide = replace(sport, court=replace(sport.court, width_m=_WIDE_M, length_m=_WIDE_M))
    launch = np.array(stroke.hit_m), np.array(stroke.velocity_m_s), spin_of(stroke)
    flight = fly(*launch, [t_s - stroke.hit_s], wide, profile_of(sport).model)
    return flight.velocity_m_s[0], flight.spin_rad_s[0]


@cache
def shipped_weights() -> Weights:
    """Reads the weights that come with the package."""
    return list(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8")))


def family_chances(cues: Mapping[str, float], weights: Weights) -> dict[StrokeKind, float]:
    """Weighs the families by logistic regression, with the first table whose cues are all known."""
    values = {**cues, CONSTANT: 1.0}
    for table in weights:
        if table.keys() <= values.keys():
            chances = softmax(np.array([values[cue] for cue in table]) @ list(table.values()))
            return dict(zip(FAMILIES, chances.tolist(), strict=True))
    return dict.fromkeys(FAMILIES, 0.0)


def with_kind_in_flight(stroke: Stroke, state: Floats, sport: Sport) -> Stroke:
    """Names a stroke with an unseen hit by its first state (9,), if its spin is plain."""
    topspin_rps = spin_axes(state[VELOCITY])[0] @ state[SPIN]
    if sport.court.noun != "table" or state[1] * stroke.end < 0 or not stroke.landing:
        return stroke
    if topspin_rps < -profile_of(sport).habits.light_spin_rps:
        return replace(stroke, kind="push")
    if topspin_rps > _ATTACK_RPS:
        return replace(stroke, kind="loop", is_kind_vague=True)
    return stroke


def name_strokes(
    strokes: Sequence[Stroke], sport: Sport, weights: Weights | None = None
) -> tuple[Stroke, ...]:
    """Sets `kind` and `serve_length` on one rally's strokes, which are timed in real seconds.

    `weights` replace the shipped ones, to score on a match that they did not see.
    """
    named = []
    for previous, stroke in zip([None, *strokes], strokes, strict=False):
        if stroke.is_serve:
            length = stroke.serve_length or length_from_hit(stroke, sport)
            stroke = replace(stroke, kind="serve", serve_length=length)
        elif sport.court.noun == "table" and stroke.hit_m:
            stroke = _named(stroke, previous, sport, weights or shipped_weights())
        named.append(stroke)
    return tuple(named)


def _named(stroke: Stroke, previous: Stroke | None, sport: Sport, weights: Weights) -> Stroke:
    chances = family_chances(read_cues(stroke, previous, sport), weights)
    family = max(chances, key=chances.__getitem__)
    came = previous if previous and previous.speed_m_s else None
    kind = _kind(stroke, came, family if chances[family] >= _LEAST_CHANCE else None, sport)
    rivals = chances["block"], chances["loop"]
    is_vague = kind in ("block", "drive", "loop") and max(rivals) < _CLEAR_SHARE * sum(rivals)
    return replace(stroke, kind=kind, is_kind_vague=is_vague)


def _kind(
    stroke: Stroke, came: Stroke | None, family: StrokeKind | None, sport: Sport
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
    topspin_rps, light_rps = stroke.topspin_rps or 0.0, profile_of(sport).habits.light_spin_rps
    if family == "push":
        if came and _is_attack(came) and topspin_rps > 0:
            return "block"
        answers_backspin = came is None or (came.topspin_rps or 0.0) < -light_rps
        return "chop" if behind_m > _CHOP_BEHIND_M * (1 if answers_backspin else 0.5) else "push"
    # An attack with backspin is a contradiction, so one of the two was misread.
    if topspin_rps < -light_rps and family != "block":
        return None
    if family == "block" and came and not _is_attack(came):
        return "drive"
    if family == "loop":
        ratio = 2 * np.pi * sport.ball_radius_m * topspin_rps / stroke.speed_m_s
        return "loop" if ratio > _LOOP_SPIN_RATIO else "drive"
    return family


def _is_attack(stroke: Stroke) -> bool:
    return (stroke.speed_m_s or 0.0) > _ATTACK_M_S or (stroke.topspin_rps or 0.0) > _ATTACK_RPS
