"""Carrying beliefs through the air, off the surface and into the net."""

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.physics.batch import Batched
from tt3d.physics.bounce import rebound
from tt3d.physics.flight import POSITION, SPIN, STATE_SIZE, VELOCITY, acceleration, advance
from tt3d.physics.profiles import Profile
from tt3d.trajectory.contacts import (
    NET_HOP_M_S,
    NET_KEPT,
    bounce_scatter,
    bounce_wildness,
    disturbance_sd_m_s2,
    net_scatter,
)
from tt3d.trajectory.search.beliefs import VZ, Beliefs, Z
from tt3d.trajectory.search.launches import blur_in_time, drift

# The filter takes a flight's steady error of acceleration for white noise that lasts this long.
_DISTURBANCE_S = 0.5
# A camera that is a few per cent off tilts and scales gravity by about this much.
_CAMERA_M_S2 = 0.6
# The filter linearises about a spin that it hardly knows, so its bounces are less sure.
_BOUNCE_WIDENING = 3.0
# No grazing ball is taken to have crossed the surface more slowly than this.
_GRAZING_M_S = 0.3
_VELOCITY_AXES = np.diag([0.0, 0, 0, 1, 1, 1, 0, 0, 0])


class Motion:
    """The extended Kalman filter's predictions for one sport's ball."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        model, state, step = profile.model, ca.SX.sym("state", STATE_SIZE), ca.SX.sym("step")
        pull = acceleration(state[VELOCITY], state[SPIN], model)
        # A step is short, so the slope of its first instant does for the covariance.
        rough = state + step * ca.vertcat(state[VELOCITY] + pull * step / 2, pull, 0, 0, 0)
        self._flown = Batched(
            [state, step], [advance(state, step, model), ca.jacobian(rough, state)]
        )

        def coast(start: ca.SX, duration: ca.SX) -> ca.SX:
            position = start[POSITION] + duration * (start[VELOCITY] + pull * duration / 2)
            return ca.vertcat(position, start[VELOCITY] + pull * duration, start[SPIN])

        level = ca.SX.sym("level")
        ago = (level - state[Z]) / ca.fmax(-state[VZ], _GRAZING_M_S)
        contact = rebound(coast(state, -ago), model)
        bounced = coast(contact, ago)
        self._bounced = Batched([state, level], [bounced, ca.jacobian(bounced, state), contact])
        self._place_noise = np.diag([profile.habits.margin_m**2 / 4] * 3 + [0.0] * 6)
        self._bounce_noise = np.zeros_like(self._place_noise)
        self._bounce_noise[3:, 3:] = _BOUNCE_WIDENING * bounce_scatter(profile)

    def fly(self, beliefs: Beliefs, step_s: float) -> None:
        """One step through the air, whatever is in the way."""
        mean, slope = self._flown(beliefs.mean, step_s)
        disturbance = disturbance_sd_m_s2(mean[:, VELOCITY], self._profile) ** 2 + _CAMERA_M_S2**2
        disturbance *= _DISTURBANCE_S * step_s
        beliefs.transform(mean, slope, disturbance[:, None, None] * _VELOCITY_AXES)

    def levels_m(self, beliefs: Beliefs) -> Floats:
        """(n,), the height at which each ball would bounce: the floor's once it is nearer."""
        drop_m = self._profile.sport.court.height_m
        return self._profile.model.radius_m - drop_m * (beliefs.mean[:, Z] < -drop_m / 2)

    def bounce(self, beliefs: Beliefs) -> None:
        """Turn balls that have flown through the surface into balls that bounced off it."""
        mean, slope, contact = self._bounced(beliefs.mean, self.levels_m(beliefs)[:, None])
        wildness = bounce_wildness(contact, self._profile)[:, None, None]
        beliefs.transform(mean, slope, self._place_noise + wildness * self._bounce_noise)

    def meet_net(self, beliefs: Beliefs, contacts: Ints, step_s: float) -> None:
        """Turn balls that have flown through the net into balls that met it half a step ago.

        `contacts` (n,) are rows of `NET_KINDS`.
        """
        half, kept = drift(step_s / 2), np.ones(beliefs.mean.shape)
        kept[:, 3:] = NET_KEPT[contacts]
        slope = half * kept[:, None] @ drift(-step_s / 2)
        mean = np.matvec(slope, beliefs.mean) + half[:, VZ] * NET_HOP_M_S[contacts, None]
        sd = net_scatter(contacts, beliefs.mean[:, VELOCITY])
        change = mean[:, VELOCITY] - beliefs.mean[:, VELOCITY]
        beliefs.transform(mean, slope, half[:, 3:] * sd[:, None] ** 2 @ half[:, 3:].T)
        blur_in_time(beliefs, change, step_s)
