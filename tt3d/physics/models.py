"""The coefficients of each sport's ball, looked up in one place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import casadi as ca

from tt3d.domain.sport import Sport

AIR_DENSITY_KG_M3 = 1.21


class Air(Protocol):
    """The air's force on a ball is -drag |v| v + lift (w x v)."""

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """In kg/m and kg, for a speed in m/s and a rate of spin in rad/s."""


@dataclass(frozen=True)
class ConstantAir:
    """The paper's table tennis ball."""

    drag_kg_m: float = 3.8e-4
    lift_kg: float = 4.86e-6

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        return self.drag_kg_m, self.lift_kg


@dataclass(frozen=True)
class FeltAir:
    """The tennis ball of the paper's appendix, whose coefficients vary with speed and spin."""

    radius_m: float

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        excess = speed - 50
        drag = 0.6204 - 9.76e-4 * excess + (1.027e-4 - 2.24e-6 * excess) * spin
        # The straight line would turn the lift round above 72 m/s.
        lift_per_spin = ca.fmax(4.68e-4 - 2.10e-5 * excess, 0)
        swept_kg_m = AIR_DENSITY_KG_M3 * ca.pi * self.radius_m**2 / 2
        return swept_kg_m * drag, swept_kg_m * lift_per_spin * speed


@dataclass(frozen=True)
class BallModel:
    """All that the equations of flight and bounce need."""

    radius_m: float
    mass_kg: float
    air: Air
    restitution: float
    friction: float
    restitution_loss_s_m: float = 0.0
    """How much restitution falls for each m/s towards the surface."""


def _is_tennis(sport: Sport) -> bool:
    return sport.court.noun == "court"


@cache
def paper_model(sport: Sport) -> BallModel:
    """The ball exactly as the paper gives it."""
    air: Air = FeltAir(sport.ball_radius_m) if _is_tennis(sport) else ConstantAir()
    return BallModel(
        sport.ball_radius_m, sport.ball_mass_kg, air, sport.restitution, sport.friction
    )


@cache
def ball_model(sport: Sport) -> BallModel:
    """The best model that we have of the sport's ball."""
    return paper_model(sport)
