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


def acceleration(velocity: ca.SX, spin: ca.SX, model: BallModel) -> ca.SX:
    """(3,), in m/s^2."""
    speed = smooth_norm(velocity)
    drag, lift = model.air.drag_and_lift(speed, smooth_norm(spin))
    gravity = ca.DM([0, 0, GRAVITY_M_S2 * (1 - model.buoyancy)])
    turning = ca.cross(lift / model.mass_kg * spin, velocity)
    return turning - drag / model.mass_kg * speed * velocity - gravity


def advance(
    state: ca.SX,
    duration_s: ca.SX | float,
    model: BallModel,
    steps: int = 1,
    disturbance_m_s2: ca.SX | float = 0.0,
) -> ca.SX:
    """The state after a flight, or before it if the duration is negative, by Runge-Kutta 4.

    The disturbance is a constant acceleration (3,) that stands for all that the model misses.
    """
    position, velocity, spin = state[POSITION], state[VELOCITY], state[SPIN]

    def rate(v: ca.SX) -> ca.SX:
        return acceleration(v, spin, model) + disturbance_m_s2

    h = duration_s / steps
    for _ in range(steps):
        a1 = rate(velocity)
        a2 = rate(velocity + h / 2 * a1)
        a3 = rate(velocity + h / 2 * a2)
        a4 = rate(velocity + h * a3)
        position = position + h * velocity + h * h / 6 * (a1 + a2 + a3)
        velocity = velocity + h / 6 * (a1 + 2 * (a2 + a3) + a4)
    return ca.vertcat(position, velocity, spin)
