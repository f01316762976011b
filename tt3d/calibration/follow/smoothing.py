"""A Kalman smoother over the views of a moving camera."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from tt3d.calibration.fit.view import SIZE, STAND, View
from tt3d.domain.arrays import Floats

# How fast each value's rate wanders, per second and root second. The framing's covers a hand-held
# phone, and the stand's a camera on a rail or a wire.
WANDER = np.array([0.02, 0.01, 0.01, 0.05, 0.1, 0.1, 0.1, 0.0])
START_SD = np.array([0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1e-6])
# A tripod is believed unless it adds more than this to a frame's squared standardised misses.
TRIPOD_MISFIT = 4.0
# A measurement that is this far from its neighbours, about a pixel and a half, counts half.
OUTLIER_MISFIT = 400.0
NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class Measurement:
    """What one frame says: about `view`, a step d costs d' information d - 2 pull' d."""

    t_s: float
    view: View
    information: Floats
    pull: Floats

    def misfit(self, values: Floats) -> float:
        step = values - self.view.values
        return float(step @ self.information @ step - 2 * self.pull @ step)


def smooth(measurements: Sequence[Measurement]) -> Floats:
    """The values (n, 8) of the view at each measurement's time, which must rise.

    Most cameras only pan, tilt and zoom. Then every frame helps to settle one place to stand, and
    with it the focal length.
    """
    trust = _trust(measurements)
    free = _smooth(measurements, trust, travels=True)
    tripod = _smooth(measurements, trust, travels=False)
    added = _misfits(measurements, tripod) - _misfits(measurements, free)
    return tripod if np.average(added, weights=trust) < TRIPOD_MISFIT else free


def _trust(measurements: Sequence[Measurement]) -> Floats:
    """Near 0 where the framing leaps away from its neighbours' median, which no camera does."""
    values = np.array([one.view.values for one in measurements])
    usual = median_filter(values, size=(NEIGHBOURS, 1), mode="nearest")
    usual[:, STAND] = values[:, STAND]
    return 1 / (1 + (np.maximum(_misfits(measurements, usual), 0) / OUTLIER_MISFIT) ** 2)


def _misfits(measurements: Sequence[Measurement], values: Floats) -> Floats:
    return np.array([one.misfit(row) for one, row in zip(measurements, values, strict=True)])


def _smooth(measurements: Sequence[Measurement], trust: Floats, travels: bool) -> Floats:
    """Rauch, Tung and Striebel's two passes, on a state of values and their rates."""
    wander = WANDER.copy()
    wander[STAND] *= travels
    rates_sd = np.where(wander > 0, 10 * wander, 1e-7)
    state = np.append(measurements[0].view.values, np.zeros(SIZE))
    spread = np.diag(np.append(START_SD, rates_sd) ** 2)
    steps, t_s = [], measurements[0].t_s
    for one, weight in zip(measurements, trust, strict=True):
        ahead, noise = _transition(one.t_s - t_s, wander)
        expected, expected_spread = ahead @ state, ahead @ spread @ ahead.T + noise
        back = np.linalg.solve(expected_spread, ahead @ spread).T
        steps.append((state, back, expected))
        state, spread = _corrected(expected, expected_spread, one, weight)
        t_s = one.t_s
    smoothed = [state]
    for before, back, expected in steps[:0:-1]:
        smoothed.append(before + back @ (smoothed[-1] - expected))
    return np.array(smoothed[::-1])[:, :SIZE]


def _transition(dt_s: float, wander: Floats) -> tuple[Floats, Floats]:
    moments = np.array([[dt_s**3 / 3, dt_s**2 / 2], [dt_s**2 / 2, dt_s]])
    noise = (moments[:, None, :, None] * np.diag(wander**2)[:, None]).reshape(2 * SIZE, -1)
    return np.eye(2 * SIZE) + dt_s * np.eye(2 * SIZE, k=SIZE), noise


def _corrected(
    state: Floats, spread: Floats, one: Measurement, trust: float
) -> tuple[Floats, Floats]:
    information, cross = trust * one.information, spread[:, :SIZE]
    gain = np.linalg.solve((np.eye(SIZE) + information @ cross[:SIZE]).T, cross.T).T
    surprise = information @ (one.view.values - state[:SIZE]) + trust * one.pull
    spread = spread - gain @ information @ cross.T
    return state + gain @ surprise, (spread + spread.T) / 2
