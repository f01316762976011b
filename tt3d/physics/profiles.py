"""What is known of each sport's ball and strokes, looked up in one place."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import logsumexp

from tt3d.domain.arrays import Floats
from tt3d.domain.sport import Sport
from tt3d.physics.impacts import Racket
from tt3d.physics.models import Air, BallModel, ConstantAir, CrisisAir, FeltAir, SmoothAir
from tt3d.resources import ASSETS

# What half a turn about Z does to position, velocity and spin.
HALF_TURN = np.tile([-1.0, -1.0, 1.0], 3)


@dataclass(frozen=True, eq=False)
class Mixture:
    """k components over states, for a player at the -Y end unless turned."""

    weights: Floats
    """(k,), summing to 1."""
    means: Floats
    """(k, 9)."""
    covariances: Floats
    """(k, 9, 9)."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Mixture:
        """Read what `to_json` wrote."""
        roots = np.zeros((len(fields["weights"]), *2 * [len(fields["means"][0])]))
        roots[:, *np.tril_indices(roots.shape[1])] = fields["roots"]
        return cls(np.array(fields["weights"]), np.array(fields["means"]), roots @ roots.mT)

    def to_json(self) -> dict[str, Any]:
        """Write plain values. Covariances go as Cholesky factors, which survive rounding."""
        roots = np.linalg.cholesky(self.covariances)[:, *np.tril_indices(self.means.shape[1])]
        return {
            "weights": self.weights.round(5).tolist(),
            "means": self.means.round(3).tolist(),
            "roots": roots.round(3).tolist(),
        }

    def at_end(self, end: int) -> Mixture:
        """Return the same for a player at the end with this sign of Y."""
        if end < 0:
            return self
        signs = np.resize(HALF_TURN, self.means.shape[1])
        return Mixture(self.weights, self.means * signs, self.covariances * np.outer(signs, signs))

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean (9,) and covariance (9, 9) of the whole mixture."""
        mean = self.weights @ self.means
        apart = self.means - mean
        spread = self.covariances + apart[:, :, None] * apart[:, None, :]
        return mean, np.tensordot(self.weights, spread, 1)

    def surprise(self, state: Floats) -> float:
        """Return how much less likely a state (9,) is than the tallest component's mean, in log."""
        peaks = np.log(self.weights) - np.linalg.slogdet(self.covariances)[1] / 2
        apart = state - self.means
        squares = np.vecdot(apart, np.linalg.solve(self.covariances, apart[:, :, None])[:, :, 0])
        return float(peaks.max() - logsumexp(peaks - squares / 2))


@dataclass(frozen=True)
class Habits:
    """How a sport's rallies go, and how far its ball strays from the model."""

    wait_s: float
    """The median time from a landing to the next hit."""
    disturbance_m_s2: float
    """The standard deviation of the acceleration that the model of flight misses, at rest."""
    disturbance_per_m: float
    """What that gains with the square of the speed."""
    kick_m_s: float
    """The standard deviation of a bounce's horizontal velocity about the model's."""
    lift_off_m_s: float
    """The same for the vertical velocity."""
    hard_m_s: float
    """The speed at which those two variances have doubled."""
    margin_m: float
    """How far from a line an error in the camera can put a ball that landed on it."""
    light_spin_rps: float
    heavy_spin_rps: float
    """Where players start to speak of spin, and of heavy spin."""


@dataclass(frozen=True, eq=False)
class Profile:
    """A sport with its ball, its habits and its priors on the ball's state."""

    sport: Sport
    model: BallModel
    habits: Habits
    priors: dict[str, Mixture]
    """By the event that starts a flight: toss, serve, hit, flying, landed and knock."""
    coarse_priors: dict[str, Mixture]
    """The same with few components, for the search."""
    racket: Racket | None = None
    """None where no hits were measured."""
    search: Profile | None = None
    """A simpler ball and a wider scatter, where they suit the search better."""

    @property
    def for_search(self) -> Profile:
        """The search follows one Gaussian, which a dip in the lift would lead astray."""
        return self.search or self

    @classmethod
    def from_json(cls, fields: dict[str, Any], sport: Sport) -> Profile:
        """Read the content of a file that `training.physics` wrote."""
        model = paper_model(sport)
        if "air" in fields:
            model = replace(model, air=CrisisAir(**fields["air"]), **fields["ball"])
        fine, coarse = (
            {name: Mixture.from_json(mixture) for name, mixture in fields[key].items()}
            for key in ("priors", "coarse_priors")
        )
        racket = None
        if measured := fields.get("racket"):
            racket = Racket(**measured | {"turn_weights": tuple(measured["turn_weights"])})
        habits, search = Habits(**fields["habits"]), None
        if own := fields.get("search"):
            simple = replace(model, air=SmoothAir(**own["air"]), **own["ball"])
            search = cls(sport, simple, replace(habits, **own["habits"]), fine, coarse)
        return cls(sport, model, habits, fine, coarse, racket, search)


# Sports that are played on one kind of surface share a ball and a file of priors.
_FAMILIES: dict[str, tuple[str, Air]] = {
    "table": ("table-tennis", ConstantAir()),
    "court": ("tennis", FeltAir()),
}


def paper_model(sport: Sport) -> BallModel:
    """Return the ball exactly as the paper gives it."""
    air = _FAMILIES[sport.court.noun][1]
    return BallModel(
        sport.ball_radius_m, sport.ball_mass_kg, air, sport.restitution, sport.friction
    )


@cache
def profile_of(sport: Sport) -> Profile:
    """Return the profile that ships with the package."""
    path = ASSETS / "physics" / f"{_FAMILIES[sport.court.noun][0]}.json"
    return Profile.from_json(json.loads(path.read_text(encoding="utf-8")), sport)
