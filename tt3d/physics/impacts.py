"""What the table and a racket do to a ball."""

from dataclasses import dataclass

import casadi as ca

from tt3d.physics.flight import POSITION, SPIN, VELOCITY, smooth_norm
from tt3d.physics.models import BallModel

# A thin shell rolls once friction has changed its velocity by this share of the slip.
ROLLING_SHARE = 0.4


def rebound(state: ca.SX, model: BallModel) -> ca.SX:
    """Return the state just after a bounce from the one just before.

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


@dataclass(frozen=True)
class Racket:
    """Two relations between the states just before and just after a hit, as measured."""

    along_sd_rad_s: float
    """A blow at one point cannot change the spin about its own direction; this much is seen."""
    turn_weights: tuple[float, ...]
    """A ball is turned aside by brushing it sideways, which gives it sidespin."""
    turn_sd: float

    def misses(self, before: ca.SX, after: ca.SX) -> ca.SX:
        """Return the misses (2,) in standard deviations."""
        turn, cues = turn_and_cues(before, after)
        return ca.vertcat(
            spin_along_blow(before, after) / self.along_sd_rad_s,
            (turn - ca.dot(ca.DM(self.turn_weights), cues)) / self.turn_sd,
        )


def spin_along_blow(before: ca.SX, after: ca.SX) -> ca.SX:
    """Return the change of spin about the change of velocity, in rad/s."""
    blow = after[VELOCITY] - before[VELOCITY]
    return ca.dot(after[SPIN] - before[SPIN], blow) / smooth_norm(blow, 0.1)


def turn_and_cues(before: ca.SX, after: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Return the sine of the angle from the ball's new heading to its old, and its cues (5,).

    The cues are the hit's place and heading across the table, the new sidespin, the old one, and
    the new spin about the heading. Half a turn of the table changes none of them.
    """
    old, new = (state[3:5] / smooth_norm(state[3:5], 0.1) for state in (before, after))
    spins = ca.vertcat(after[8], before[8], ca.dot(after[6:8], new))
    return new[0] * old[1] - new[1] * old[0], ca.vertcat(after[0] * new[1], new[0] * new[1], spins)
