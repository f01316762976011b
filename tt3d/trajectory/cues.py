"""What tells kinds of stroke apart: the ball before and after, and the racket's motion."""

from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flying import fly
from tt3d.physics.profiles import profile_of
from tt3d.trajectory.spin import spin_of

OWN_CUES = ("topspin", "speed", "behind_end_line")
"""Those that need no ball to have come."""
ALL_CUES = (
    "topspin",
    "behind_end_line",
    "racket_speed",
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


def read_cues(stroke: Stroke, previous: Stroke | None, sport: Sport) -> dict[str, float]:
    """Nothing if the hit was not seen, and only `OWN_CUES` if the ball that came was not."""
    if stroke.hit_m is None or not stroke.speed_m_s or stroke.topspin_rps is None:
        return {}
    behind_m = stroke.end * stroke.hit_m[1] - sport.court.length_m / 2
    own = {
        "topspin": float(np.arcsinh(stroke.topspin_rps / _SPIN_SCALE_RPS)),
        "speed": float(np.log(stroke.speed_m_s)),
        "behind_end_line": float(np.clip(behind_m, -_END_LINE_M, _END_LINE_M)),
    }
    if not (previous and previous.end != stroke.end and previous.landing and previous.speed_m_s):
        return own
    wait_s = stroke.hit_s - previous.landing.t_s
    if not 0 < wait_s < 2 * _LONGEST_WAIT_S:
        return own
    after = np.array(stroke.velocity_m_s), spin_of(stroke)
    racket_m_s, normal = racket_motion(*_arrival(previous, stroke.hit_s, sport), *after, sport)
    return own | {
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
    """The racket's velocity (3,) and the normal of its face (3,) that turn one ball into the other.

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
