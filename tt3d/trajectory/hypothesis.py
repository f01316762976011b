"""The order of events that explains a stretch of a track, and what each does to the ball."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.rally import End
from tt3d.physics.flight import VELOCITY
from tt3d.physics.profiles import Profile


class EventType(IntEnum):
    """What starts a flight. Those from TOSS on name a prior of the sport's profile."""

    NOTHING = 0
    BOUNCE = 1
    CORD = 2
    """The ball clips the top of the net."""
    NET = 3
    """The net stops the ball."""
    TOSS = 4
    SERVE = 5
    HIT = 6
    FLYING = 7
    """The ball comes into view on its way to a landing."""
    LANDED = 8
    """The ball comes into view after a landing."""
    KNOCK = 9
    """A ball that is not in play is thrown, tapped or dropped."""


class Phase(IntEnum):
    """What the rules wait for."""

    TOSSED = 0
    SERVED = 1
    """The bounce on the server's own half."""
    FLYING = 2
    """The landing."""
    LANDED = 3
    """The return."""
    SPENT = 4
    """Nothing: the point is over, but the last stroke's ball is still in the air."""
    LOOSE = 5
    """Nothing: no point is being played."""


@dataclass(frozen=True, eq=False)
class Event:
    """The start of one flight."""

    kind: EventType
    t_s: float
    end: End
    """Where the player who last touched the ball stands."""
    state: Floats
    """(9,), a first estimate of the ball during the flight, at `state_s`."""
    state_s: float


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One explanation of a stretch of play, as an unbroken chain of flights."""

    events: tuple[Event, ...]
    stop_s: float
    """When the ball is lost, or touches something after the point is over."""
    last_phase: Phase
    evidence: float
    """The log of how much likelier the observations are with this hypothesis than with none."""


# The spin that a bounce leaves unexplained by the velocity, as a share of the kick's own.
_LOOSE_SPIN = 1.5
# A table's edge can send the ball anywhere.
_EDGE_WILDNESS = 100.0

# The net's two kinds of contact, a clip of the cord and a stop, are the rows of these tables. They
# follow the contacts among the measured rallies.
NET_EVENTS = np.array([EventType.CORD, EventType.NET])
# The shares of velocity and spin that are kept, and the upward speed that is gained.
NET_KEPT = np.array([[0.6, 0.6, 0.3, 0.7, 0.7, 0.7], [0.2, -0.07, 0.1, 0.4, 0.4, 0.4]])
NET_HOP_M_S = np.array([0.7, 0.0])
# The standard deviations of the new velocity and spin: at rest, and for each m/s of speed.
_NET_SD = np.array([0.5, 0.5, 0.5, 60.0, 60.0, 60.0])
_NET_SD_PER_M_S = np.array([[0.1, 0.2, 0.1, 0, 0, 0], [0.025, 0.05, 0.025, 0, 0, 0]])


def net_scatter(rows: Ints, velocity_m_s: Floats) -> Floats:
    """Gives the standard deviations (n, 6) of velocity and spin after these contacts (n,)."""
    return _NET_SD + _NET_SD_PER_M_S[rows] * np.abs(velocity_m_s[:, 1:2])


def net_heights_m(profile: Profile) -> Floats:
    """Gives the lowest and highest (2, 2) that the ball's centre is at each contact."""
    top_m, radius_m = profile.sport.court.net_height_m, profile.model.radius_m
    return np.array([[top_m - radius_m, top_m + radius_m], [0.0, top_m]])


def bounce_scatter(profile: Profile) -> Floats:
    """Gives the covariance (6, 6) of velocity and spin after a bounce, about the model's."""
    kick, spin_per_kick = profile.habits.kick_m_s, 1.5 / profile.model.radius_m
    # A kick that is off changes the spin with it.
    coupling = np.eye(6)
    coupling[3, 1], coupling[4, 0] = spin_per_kick, -spin_per_kick
    sd = [kick, kick, profile.habits.lift_off_m_s, *3 * [_LOOSE_SPIN * kick * spin_per_kick]]
    return coupling * np.square(sd) @ coupling.T


def bounce_wildness(states: Floats, profile: Profile) -> Floats:
    """Gives the factor (n,) on that covariance for hard bounces and edge balls of states (n, 9)."""
    court, velocity_m_s = profile.sport.court, states[:, VELOCITY]
    hardness = (np.vecdot(velocity_m_s, velocity_m_s) / profile.habits.hard_m_s**2) ** 2
    inside_m = np.min([court.width_m / 2, court.length_m / 2] - np.abs(states[:, :2]), axis=1)
    is_edge = (inside_m < profile.model.radius_m / 2) & (states[:, 2] > -court.height_m / 2)
    return 1 + hardness + _EDGE_WILDNESS * is_edge * (court.height_m > 0)


def disturbance_sd_m_s2(velocity_m_s: Floats, profile: Profile) -> Floats:
    """Gives the acceleration (n,) that the model of flight may miss at these velocities (n, 3)."""
    habits = profile.habits
    return habits.disturbance_m_s2 + habits.disturbance_per_m * np.vecdot(
        velocity_m_s, velocity_m_s
    )
