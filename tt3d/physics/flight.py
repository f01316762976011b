"""Flight under gravity, drag and Magnus lift, for one ball or many at once.

A state is a column of nine: position in m, velocity in m/s and spin in rad/s, in the world frame.
"""

from collections.abc import Sequence
from threading import Lock

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.models import BallModel

GRAVITY_M_S2 = 9.81
STATE_SIZE = 9
POSITION, VELOCITY, SPIN = slice(0, 3), slice(3, 6), slice(6, 9)


def smooth_norm(vector: ca.SX, floor: float = 1e-6) -> ca.SX:
    """Return a length that has a derivative at zero."""
    return ca.sqrt(ca.sumsqr(vector) + floor**2)


def acceleration(velocity: ca.SX, spin: ca.SX, model: BallModel) -> ca.SX:
    """Return the ball's acceleration (3,) in m/s^2."""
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
    """Return the state after a flight, or before a negative one, by Runge-Kutta 4.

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


# Setting a call up costs as much as a few rows, so those for small batches are kept.
_MOST_KEPT_ROWS = 160


class _Call:
    """A function mapped over so many rows, and the arrays that it reads and writes."""

    def __init__(self, function: ca.Function, count: int, shapes: list[tuple[int, ...]]) -> None:
        self.arguments = [np.empty((count, function.numel_in(i))) for i in range(function.n_in())]
        self.results = [np.empty((count, *shape)) for shape in shapes]
        self._buffer, self.evaluate = function.map(count).buffer()
        for index, argument in enumerate(self.arguments):
            self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(self.results):
            self._buffer.set_res(index, result.data)


class Batched:
    """A function of vectors, built once and applied row by row inside CasADi.

    CasADi reads and writes the NumPy arrays in place: converting them would cost more than the
    arithmetic.
    """

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        # CasADi stores by column and NumPy by row, hence the transpose.
        dense = [ca.densify(output.T) for output in outputs]
        self._function = ca.Function("batched", list(inputs), dense, {"cse": True})
        self._shapes = [out.shape[:1] if out.is_column() else out.shape for out in outputs]
        self._calls: dict[int, _Call] = {}
        self._lock = Lock()

    def __call__(self, *inputs: Floats | float) -> list[Floats]:
        """Each input is (n, width) or broadcasts to that; the first one sets n."""
        count = len(np.asarray(inputs[0]))
        if count == 0:
            return [np.empty((0, *shape)) for shape in self._shapes]
        with self._lock:
            call = self._calls.get(count) or _Call(self._function, count, self._shapes)
            if count <= _MOST_KEPT_ROWS:
                self._calls[count] = call
            for argument, values in zip(call.arguments, inputs, strict=True):
                argument[:] = values
            call.evaluate()
            return [result.copy() for result in call.results]
