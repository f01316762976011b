"""Many rival Gaussian beliefs about the ball, and the Kalman filter's steps on all of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.physics.flight import POSITION, STATE_SIZE, VELOCITY
from tt3d.physics.profiles import Mixture
from tt3d.trajectory.hypothesis import EventType, Phase
from tt3d.trajectory.observations import TAILS, Noise

_COVARIANCE_END = STATE_SIZE + STATE_SIZE**2
_NOTES = _COVARIANCE_END + STATE_SIZE
_WIDTH = _NOTES + 9
_TINY = 1e-12

X, Y, Z, VX, VY, VZ = range(6)
"""The columns of a state's position and velocity. Its spin follows them."""
# A prior for the search has fewer components than this.
_VARIANTS = 32
_CODES_IN_A_STEP = 2 * len(EventType) * _VARIANTS
# Codes repeat after this many steps, which no rally lasts, so that a key of two fits in 64 bits.
_STEPS = 2**16

# Where a prior's density falls below this share of its peak, a hit starts to count as odd.
_ODD_PLACE = 0.01
# A search must not lose a rare stroke, so the components' weights are evened out by this power.
_EVENING = 0.6
_STILL, _MOVING = np.eye(STATE_SIZE), np.diag([1.0, 1, 1, 0, 0, 0], 3)


@dataclass(frozen=True)
class Step:
    """One step of a search, which ends at `t_s`."""

    number: int
    t_s: float
    length_s: float


class _Columns:
    """Some columns of a `Beliefs`, as a view that is made when it is first used."""

    def __init__(self, columns: int | slice) -> None:
        self._columns = columns

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, beliefs: Beliefs, owner: type) -> Floats:
        view = beliefs.__dict__[self._name] = beliefs.rows[:, self._columns]
        return view


class Beliefs:
    """n rows in one array, since choosing and joining rows is most of what a search does."""

    mean = _Columns(slice(0, STATE_SIZE))
    """(n, 9), with `covariance` (n, 9, 9). The columns from `score` on are (n,)."""
    before = _Columns(slice(_COVARIANCE_END, _NOTES))
    """(n, 9), the mean as it would be without this step's event."""
    score = _Columns(_NOTES)
    phase = _Columns(_NOTES + 1)
    end = _Columns(_NOTES + 2)
    """The last hitter's."""
    since_s = _Columns(_NOTES + 3)
    """The time of the last event."""
    kind = _Columns(_NOTES + 4)
    """This step's event."""
    code = _Columns(_NOTES + 5)
    """A whole number for the last event: its step, end, kind and variant. 0 is no event."""
    earlier_code = _Columns(_NOTES + 6)
    """The same for the event before it."""
    node = _Columns(_NOTES + 7)
    """The row's entry in the history."""
    doubted = _Columns(_NOTES + 8)
    """1 if the row took the last observation for a stray."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.covariance = rows[:, STATE_SIZE:_COVARIANCE_END].reshape(-1, STATE_SIZE, STATE_SIZE)

    @classmethod
    def blank(cls, count: int) -> Beliefs:
        """Rows of zeros."""
        return cls(np.zeros((count, _WIDTH)))

    @classmethod
    def joined(cls, parts: Iterable[Beliefs]) -> Beliefs:
        """The rows of all the parts."""
        return cls(np.concatenate([part.rows for part in parts]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Ints) -> Beliefs:
        return Beliefs(self.rows.take(chosen, axis=0))

    def sd(self, axis: int) -> Floats:
        """(n,), the standard deviation of one coordinate."""
        return np.sqrt(self.covariance[:, axis, axis])

    def weigh(self, chance: Floats | float) -> None:
        """Multiply each row's probability by a chance (n,)."""
        self.score[:] += np.log(np.maximum(chance, _TINY))

    def mark(
        self, kind: int | Ints, phase: int | Floats | Ints, step: Step, variant: Ints | int = 0
    ) -> None:
        """Note that an event has happened to every row in this step."""
        self.before[:] = self.mean
        self.kind[:], self.phase[:] = kind, phase
        self.earlier_code[:] = self.code
        self.code[:] = (2 * kind + (self.end > 0)) * _VARIANTS + variant
        self.move_event(step)

    def move_event(self, step: Step) -> None:
        """Date each row's last event, which so far lies in step 0, to this step."""
        self.since_s[:] = step.t_s
        self.code[:] += step.number % _STEPS * _CODES_IN_A_STEP

    def keys(self) -> Ints:
        """(n,), equal for rows in the same phase that share their last two events."""
        events = self.earlier_code.astype(int) * (_STEPS * _CODES_IN_A_STEP) + self.code.astype(int)
        return events * len(Phase) + self.phase.astype(int)

    def transform(self, mean: Floats, slope: Floats, noise: Floats) -> None:
        """Pass through a map with this value (n, 9), Jacobian (n, 9, 9) and added covariance."""
        self.mean[:] = mean
        self.covariance[:] = slope @ self.covariance @ slope.mT.copy() + noise

    def restrict(self, axis: int, low: Floats | float, high: Floats | float) -> Floats:
        """Keep the part of each Gaussian with a coordinate within bounds (n,); give its share."""
        sd = self.sd(axis)
        a, b = (low - self.mean[:, axis]) / sd, (high - self.mean[:, axis]) / sd
        share = np.maximum(ndtr(b) - ndtr(a), _TINY)
        at_a, at_b = np.exp(-a * a / 2), np.exp(-b * b / 2)
        scale = 1 / (np.sqrt(2 * np.pi) * share)
        shift = (at_a - at_b) * scale
        shrink = np.minimum(shift * shift - (a * at_a - b * at_b) * scale, 0.999)
        column = self.covariance[:, axis] / sd[:, None]
        self.mean[:] += column * shift[:, None]
        self.covariance -= (column * shrink[:, None])[:, :, None] * column[:, None, :]
        return share


class Surprise:
    """The first half of a Kalman update, which is all that a row needs in order to be ranked.

    The measurement is the ball's distance from the observation's ray, which is linear in position.
    `projection` (3, 4) is the observation's row of `Observations.projections`.
    """

    def __init__(self, beliefs: Beliefs, projection: Floats, noise: Noise) -> None:
        across = projection[:2, :3]
        x, y, depth = projection[:, :3] @ beliefs.mean[:, POSITION].T + projection[:, 3:]
        spread = beliefs.covariance[:, POSITION, POSITION].reshape(-1, 9)
        xx, xy, _, yy = (across[:, None, :, None] * across[:, None]).reshape(4, 9) @ spread.T
        depth = np.maximum(depth, 0.1)
        blur = (noise.position_px * depth) ** 2
        dx, dy = noise.timing_s * across @ beliefs.mean[:, VELOCITY].T
        xx, xy, yy = xx + blur + dx * dx, xy + dx * dy, yy + blur + dy * dy
        area = np.maximum(xx * yy - xy * xy, _TINY)
        self._across = across
        self._terms = np.array([x, y, yy / area, -xy / area, -xy / area, xx / area]).T
        self.distance = (x * x * yy - 2 * x * y * xy + y * y * xx) / area
        """(n,), Mahalanobis's, squared."""
        self._tail = 1 + np.abs(self.distance) / TAILS
        self.score = np.log(depth**2 / (2 * np.pi * np.sqrt(area) * self._tail ** (TAILS / 2 + 1)))
        """(n,), the log density per square pixel."""

    def update(self, beliefs: Beliefs, rows: Ints, believed: Bools) -> None:
        """Correct beliefs taken from these rows (k,), where the observation is believed (k,)."""
        terms = self._terms[rows]
        trust = believed * np.minimum(2 / self._tail[rows], 1)
        shared = self._across @ beliefs.covariance[:, POSITION]
        gain = shared.mT @ (terms[:, 2:] * trust[:, None]).reshape(-1, 2, 2)
        beliefs.mean[:] -= (gain @ terms[:, :2, None])[:, :, 0]
        beliefs.covariance -= gain @ shared


def drift(duration_s: float) -> Floats:
    """Gives the map (9, 9) of straight flight for a short time."""
    return _STILL + duration_s * _MOVING


def blur_in_time(beliefs: Beliefs, change_m_s: Floats, step_s: float) -> None:
    """Allows for a change of velocity (n, 3) having come at any moment of the last step."""
    beliefs.covariance[:, POSITION, POSITION] += (
        step_s**2 / 12 * change_m_s[:, :, None] * change_m_s[:, None]
    )


class Launches:
    """One prior at both ends, each component as a regression of velocity and spin on position."""

    def __init__(self, prior: Mixture) -> None:
        ends = [prior.at_end(end) for end in (-1, 1)]
        self._weights = prior.weights**_EVENING / np.sum(prior.weights**_EVENING)
        self._means = np.array([mixture.means for mixture in ends])
        self._covariances = np.array([mixture.covariances for mixture in ends])
        places = self._covariances[..., :3, :3]
        self._slopes = np.zeros_like(self._covariances)
        self._slopes[..., :3] = self._covariances[..., :3] @ np.linalg.inv(places)
        self._offsets = self._means - (self._slopes @ self._means[..., None])[..., 0]
        self._scatter = self._covariances - self._slopes @ self._covariances
        self._odd_density = _ODD_PLACE / np.sqrt(np.linalg.det(prior.moments()[1][:3, :3]))

    def from_nowhere(self, step_s: float) -> tuple[Beliefs, Ints]:
        """A belief for each end and component, launched in the last step; its component (n,)."""
        count = len(self._weights)
        born = Beliefs.blank(2 * count)
        born.end[:] = np.repeat([-1, 1], count)
        born.covariance[:] = self._covariances.reshape(born.covariance.shape)
        half = drift(step_s / 2)
        born.transform(self._means.reshape(born.mean.shape) @ half.T, half, np.zeros(1))
        blur_in_time(born, born.mean[:, VELOCITY], step_s)
        born.weigh(np.tile(self._weights, 2))
        return born, np.tile(np.arange(count), 2)

    def branch(self, parents: Beliefs, least: Floats, step_s: float) -> tuple[Beliefs, Ints]:
        """A copy of each parent for each component whose chance there is over `least` (n,).

        Also gives each copy's component (k,).
        """
        side = (parents.end > 0).astype(int)
        place = parents.mean[:, POSITION] - parents.mean[:, VELOCITY] * step_s / 2
        apart = place[:, None] - self._means[side, :, :3]
        spread = self._covariances[side, :, :3, :3] + parents.covariance[:, None, :3, :3]
        distance = np.sum(np.linalg.solve(spread, apart[..., None])[..., 0] * apart, axis=2)
        density = self._weights * np.exp(-distance / 2) / np.sqrt(np.abs(np.linalg.det(spread)))
        shares = density / (density.sum(axis=1)[:, None] + self._odd_density)
        rows, components = (shares > least[:, None]).nonzero()
        children = parents[rows]
        children.weigh(shares[rows, components])
        return children, components

    def strike(self, beliefs: Beliefs, components: Ints, step_s: float) -> None:
        """Hit each ball from its `end`, half a step ago, as its component (n,) does."""
        which, half = ((beliefs.end > 0).astype(int), components), drift(step_s / 2)
        slope = half @ self._slopes[which] @ drift(-step_s / 2)
        mean = (slope @ beliefs.mean[:, :, None])[:, :, 0] + self._offsets[which] @ half.T
        change = mean[:, VELOCITY] - beliefs.mean[:, VELOCITY]
        beliefs.transform(mean, slope, half @ self._scatter[which] @ half.T)
        blur_in_time(beliefs, change, step_s)
