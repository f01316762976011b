"""A serve's length: would it bounce twice?"""

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import ServeLength, Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import SPIN, VELOCITY
from tt3d.physics.flying import fly
from tt3d.trajectory.spin import spin_of

# A serve that drops within this distance of the edge leaves too little room for a full swing.
_HALF_LONG_M = 0.25
# Long enough for the highest serve to come down again.
_TIMES_S = np.linspace(0.0, 1.2, 121)


def length_after_landing(state: Floats, sport: Sport) -> ServeLength | None:
    """From the ball's state (9,) just after its landing. A court has no short serves."""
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
    """For a serve of which only the hit is known. It must land when it is flown from there."""
    if not (serve.landing and serve.hit_m and serve.velocity_m_s):
        return None
    launch = serve.hit_m, serve.velocity_m_s, spin_of(serve)
    landings = [b for b in fly(*launch, _TIMES_S, sport).bounces if b.y_m * serve.end < 0]
    if not landings:
        return None
    after = fly(*launch, [landings[0].t_s + 1e-3], sport)
    state = np.hstack([after.position_m, after.velocity_m_s, after.spin_rad_s])[0]
    return length_after_landing(state, sport)
