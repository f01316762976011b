"""What the surface and the net do to the ball, and how surely: shared by the search and the fit."""

from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.profiles import Profile
from tt3d.trajectory.story import Kind

# The spin that a bounce leaves unexplained by the velocity, as a share of the kick's own.
_LOOSE_SPIN = 1.5


@dataclass(frozen=True)
class NetContact:
    """The net keeps a share of the ball's velocity and spin, and scatters the rest."""

    kept: tuple[float, ...]
    """(6,), velocity then spin."""
    scatter: float
    """The standard deviation of the new velocity, as a share of the old speed."""
    hop_m_s: float


# After the contacts among the measured rallies.
NET_CONTACTS = {
    Kind.CORD: NetContact((0.6, 0.6, 0.3, 0.7, 0.7, 0.7), 0.2, 0.7),
    Kind.NET: NetContact((0.2, -0.07, 0.1, 0.4, 0.4, 0.4), 0.05, 0.0),
}
_NET_SD_M_S, _NET_SD_RAD_S = 0.5, 60.0


def net_scatter(kind: Kind, speed_m_s: Floats) -> Floats:
    """(n, 6), the standard deviations of velocity and spin after meeting the net."""
    sd = np.full((len(speed_m_s), 6), _NET_SD_RAD_S)
    sd[:, :3] = _NET_SD_M_S + NET_CONTACTS[kind].scatter * speed_m_s[:, None] * [0.5, 1, 0.5]
    return sd


def net_heights_m(kind: Kind, profile: Profile) -> tuple[float, float]:
    """Between which heights the ball's centre is at this kind of contact."""
    top_m, radius_m = profile.sport.court.net_height_m, profile.model.radius_m
    return (top_m - radius_m, top_m + radius_m) if kind == Kind.CORD else (0.0, top_m)


def bounce_scatter(profile: Profile) -> Floats:
    """(6, 6), the covariance of velocity and spin after a bounce about the model's."""
    kick, spin_per_kick = profile.habits.kick_m_s, 1.5 / profile.model.radius_m
    # A kick that is off changes the spin with it.
    coupling = np.eye(6)
    coupling[3, 1], coupling[4, 0] = spin_per_kick, -spin_per_kick
    sd = [kick, kick, profile.habits.lift_off_m_s, *3 * [_LOOSE_SPIN * kick * spin_per_kick]]
    return coupling * np.square(sd) @ coupling.T


def gust_sd_m_s2(velocity_m_s: Floats, profile: Profile) -> Floats:
    """(n,), the acceleration that the model of flight may miss at these velocities (n, 3)."""
    habits = profile.habits
    return habits.gust_m_s2 + habits.gust_per_m * np.sum(velocity_m_s**2, axis=1)
