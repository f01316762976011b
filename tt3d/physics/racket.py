"""What a racket can do to a ball: how the spin after a hit is tied to the ball that came."""

from dataclasses import dataclass

import casadi as ca

from tt3d.physics.flight import SPIN, VELOCITY, smooth_norm


@dataclass(frozen=True)
class Racket:
    """Two relations between the states just before and just after a hit, as measured."""

    along_sd_rad_s: float
    """A blow at one point cannot change the spin about its own direction; this much is seen."""
    turn_weights: tuple[float, ...]
    """A ball is turned aside by brushing it sideways, which gives it sidespin."""
    turn_sd: float

    def misses(self, before: ca.SX, after: ca.SX) -> ca.SX:
        """(2,), in standard deviations."""
        turn, cues = turn_and_cues(before, after)
        return ca.vertcat(
            spin_along_blow(before, after) / self.along_sd_rad_s,
            (turn - ca.dot(ca.DM(self.turn_weights), cues)) / self.turn_sd,
        )


def spin_along_blow(before: ca.SX, after: ca.SX) -> ca.SX:
    """In rad/s, the change of spin about the change of velocity."""
    blow = after[VELOCITY] - before[VELOCITY]
    return ca.dot(after[SPIN] - before[SPIN], blow) / smooth_norm(blow, 0.1)


def turn_and_cues(before: ca.SX, after: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The sine of the angle from the ball's new heading to its old one, and (5,) that tell of it.

    The cues are the hit's place and heading across the table, the new sidespin, the old one, and
    the new spin about the heading. Half a turn of the table changes none of them.
    """
    old, new = (state[3:5] / smooth_norm(state[3:5], 0.1) for state in (before, after))
    spins = ca.vertcat(after[8], before[8], ca.dot(after[6:8], new))
    return new[0] * old[1] - new[1] * old[0], ca.vertcat(after[0] * new[1], new[0] * new[1], spins)
