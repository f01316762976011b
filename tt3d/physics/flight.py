"""Flight under gravity, drag and Magnus lift.

A state is a column of nine: position in m, velocity in m/s and spin in rad/s, in the world frame.
"""

import casadi as ca

from tt3d.physics.models import BallModel

GRAVITY_M_S2 = 9.81
STATE_SIZE = 9
POSITION, VELOCITY, SPIN = slice(0, 3), slice(3, 6), slice(6, 9)


def smooth_norm(vector: ca.SX, floor: float = 1e-6) -> ca.SX:
    """A length that has a derivative at zero."""
    return ca.sqrt(ca.sumsqr(vector) + floor**2)


def advance(
    state: ca.SX,
    duration_s: ca.SX | float,
    model: BallModel,
    steps: int = 1,
    drag_scale: ca.SX | float = 1.0,
    lift_scale: ca.SX | float = 1.0,
) -> ca.SX:
    """The state after a flight, or before it if the duration is negative, by Runge-Kutta 4."""
    position, velocity, spin = state[POSITION], state[VELOCITY], state[SPIN]
    spin_rate = smooth_norm(spin)

    def acceleration(v: ca.SX) -> ca.SX:
        speed = smooth_norm(v)
        drag, lift = model.air.drag_and_lift(speed, spin_rate)
        slowing = drag * (drag_scale / model.mass_kg) * speed
        turning = lift * (lift_scale / model.mass_kg)
        return turning * ca.cross(spin, v) - slowing * v - ca.DM([0, 0, GRAVITY_M_S2])

    h = duration_s / steps
    for _ in range(steps):
        a1 = acceleration(velocity)
        a2 = acceleration(velocity + h / 2 * a1)
        a3 = acceleration(velocity + h / 2 * a2)
        a4 = acceleration(velocity + h * a3)
        position = position + h * velocity + h * h / 6 * (a1 + a2 + a3)
        velocity = velocity + h / 6 * (a1 + 2 * (a2 + a3) + a4)
    return ca.vertcat(position, velocity, spin)
