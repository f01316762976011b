"""The bounce of a hollow ball on a level surface, with Coulomb friction."""

import casadi as ca

from tt3d.physics.flight import POSITION, SPIN, VELOCITY, smooth_norm
from tt3d.physics.models import BallModel

# A thin shell rolls once friction has changed its velocity by this share of the slip.
ROLLING_SHARE = 0.4


def rebound(state: ca.SX, model: BallModel) -> ca.SX:
    """The state just after a bounce from the one just before.

    These are the paper's matrices A to D, multiplied out: its rolling case is its sliding case
    with alpha held at 0.4.
    """
    v, w, r = state[VELOCITY], state[SPIN], model.radius_m
    fall, restitution = ca.fabs(v[2]), model.restitution
    slip = ca.vertcat(v[0] - r * w[1], v[1] + r * w[0])
    alpha = ca.fmin(model.friction * (1 + restitution) * fall / smooth_norm(slip), ROLLING_SHARE)
    kick = -alpha * slip
    return ca.vertcat(
        state[POSITION],
        v[:2] + kick,
        restitution * fall,
        w + 1.5 / r * ca.vertcat(kick[1], -kick[0], 0),
    )
