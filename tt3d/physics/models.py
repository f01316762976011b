"""The coefficients of a ball, and the forms that the air's force on it can take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import casadi as ca

from tt3d.domain.sport import TABLE_TENNIS, TENNIS

AIR_DENSITY_KG_M3 = 1.21
_USUAL_M_S = 6.0
_CRISIS_SHARPNESS = 5


class Air(Protocol):
    """The air's force on a ball is -drag |v| v + lift (w x v)."""

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return drag in kg/m and lift in kg, for a speed in m/s and a spin in rad/s."""


@dataclass(frozen=True)
class ConstantAir:
    """The paper's table tennis ball."""

    drag_kg_m: float = 3.8e-4
    lift_kg: float = 4.86e-6

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return this model's drag in kg/m and lift in kg."""
        return self.drag_kg_m, self.lift_kg


@dataclass(frozen=True)
class SmoothAir:
    """A table tennis ball whose lift always grows with its spin, ever more slowly."""

    drag_kg_m: float
    lift_kg: float
    """For slow spin."""
    saturation_rad_s: float
    lasting_lift_kg: float
    """The part that never saturates."""

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return this model's drag in kg/m and lift in kg."""
        fading = 1 / (1 + (spin / self.saturation_rad_s) ** 2)
        return self.drag_kg_m, self.lasting_lift_kg + (self.lift_kg - self.lasting_lift_kg) * fading


@dataclass(frozen=True)
class CrisisAir:
    """A table tennis ball as measured.

    Past some rate of spin, which grows with the speed, the lift for each turn falls to a third
    (the lift crisis). Coefficients are those at 6 m/s.
    """

    drag_kg_m: float
    """Without spin."""
    drag_exponent: float
    """Of the speed, by which drag falls."""
    drag_relief: float
    """The share of the drag that fast spin takes away."""
    lift_kg: float
    """For slow spin."""
    lasting_lift_kg: float
    """For fast spin."""
    crisis_rad_s: float
    """Where the lift is halfway between those two."""
    crisis_exponent: float
    """Of the speed, by which that rate grows."""

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return this model's drag in kg/m and lift in kg."""
        log_pace, surface = ca.log(speed / _USUAL_M_S), TABLE_TENNIS.ball_radius_m * spin
        relief = self.drag_relief * surface / ca.sqrt(surface**2 + speed**2)
        drag = self.drag_kg_m * ca.exp(-self.drag_exponent * log_pace) * (1 - relief)
        past = spin / self.crisis_rad_s * ca.exp(-self.crisis_exponent * log_pace)
        fading = 1 / (1 + past**_CRISIS_SHARPNESS)
        return drag, self.lasting_lift_kg + (self.lift_kg - self.lasting_lift_kg) * fading


@dataclass(frozen=True)
class FeltAir:
    """The tennis ball of the paper's appendix, whose coefficients vary with speed and spin."""

    radius_m: float = TENNIS.ball_radius_m

    def drag_and_lift(self, speed: ca.SX, spin: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return this model's drag in kg/m and lift in kg."""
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
    buoyancy: float = 0.0
    """The share of gravity that the air takes off the ball."""
