"""Where the flight alone leaves the spin open: other starts for the fit, and known biases."""

from itertools import product

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.physics.flight import SPIN, VELOCITY
from tt3d.physics.models import CrisisAir
from tt3d.physics.profiles import Profile
from tt3d.trajectory.fit.arcs import DISTURBANCE
from tt3d.trajectory.hypothesis import EventType, Hypothesis, disturbance_sd_m_s2
from tt3d.trajectory.strokes.spin import spin_axes

_TOPSPIN_SERVE_RPS, _BACKSPIN_SERVE_RPS, _PUSH_RPS = 40.0, -30.0, -35.0
# Less than this is no spin to speak of.
_FAINT_RPS = 6.0
# In standard deviations: a serve that needs less disturbance than this is explained well enough.
_WELL_EXPLAINED_SDS = 1.0
# The receiver has seen the serve's racket, and pushes backspin and attacks topspin. So the receive
# moves the serve's topspin by up to this much, which decides only a sign that was open.
_READ_RPS, _RECEIVE_SCALE_RPS = 6.0, 40.0
# The priors draw a return's topspin or backspin towards none by up to this much.
_UNDERRATED_RPS, _UNDERRATED_SCALE_RPS = 4.0, 15.0


def with_other_serve_spin(
    hypothesis: Hypothesis, unknowns: Floats, profile: Profile
) -> Floats | None:
    """Reverses the serve's topspin in the unknowns (m, 13), if that could explain it better.

    A ball that slides through a bounce loses the same speed whatever its spin, so a fit that
    starts from backspin cannot find out that topspin suits both bounces.
    """
    for flights in _strokes(hypothesis, EventType.SERVE):
        own = unknowns[flights]
        sds = own[:, DISTURBANCE] / disturbance_sd_m_s2(own[:, VELOCITY], profile)[:, None]
        if len(own) > 2 and np.abs(sds).max() > _WELL_EXPLAINED_SDS:
            has_topspin = _topspin_rps(own[0]) > _FAINT_RPS
            other = unknowns.copy()
            _set_topspin(other[flights], _BACKSPIN_SERVE_RPS if has_topspin else _TOPSPIN_SERVE_RPS)
            return other
    return None


def with_usual_backspin(hypothesis: Hypothesis, unknowns: Floats, profile: Profile) -> Floats:
    """Raises each return's light backspin in the unknowns (m, 13) to that of a usual push.

    Lift is about the same from 17 to 60 rev/s. A fit that comes from no spin stops at the low end
    of that range; from the middle it goes back only if the flight asks for less lift.
    """
    other = unknowns.copy()
    if isinstance(profile.model.air, CrisisAir):
        for flights in _strokes(hypothesis, EventType.HIT):
            if _PUSH_RPS < _topspin_rps(other[flights.start]) < -_FAINT_RPS:
                _set_topspin(other[flights], _PUSH_RPS)
    return other


def reported_spins(hypothesis: Hypothesis, unknowns: Floats, profile: Profile) -> Floats:
    """Gives the flights' spins (m, 3), with what measured rallies show that the fit leaves out."""
    flights = unknowns.copy()
    if isinstance(profile.model.air, CrisisAir):
        returns = _strokes(hypothesis, EventType.HIT)
        for serve, receive in product(_strokes(hypothesis, EventType.SERVE), returns[:1]):
            read = np.tanh(_topspin_rps(flights[receive.start]) / _RECEIVE_SCALE_RPS)
            _set_topspin(flights[serve], _topspin_rps(flights[serve.start]) + _READ_RPS * read)
        for own in returns:
            fitted_rps = _topspin_rps(flights[own.start])
            more_rps = _UNDERRATED_RPS * np.tanh(fitted_rps / _UNDERRATED_SCALE_RPS)
            _set_topspin(flights[own], fitted_rps + more_rps)
    return flights[:, SPIN]


def _strokes(hypothesis: Hypothesis, kind: EventType) -> list[slice]:
    """For each event of this kind, its flight and those after its bounces."""
    kinds = [event.kind for event in hypothesis.events]
    starts = [k for k, each in enumerate(kinds) if each != EventType.BOUNCE]
    stops = [*starts[1:], len(kinds)]
    return [slice(k, stop) for k, stop in zip(starts, stops, strict=False) if kinds[k] == kind]


def _topspin_rps(flight: Floats) -> float:
    return float(spin_axes(flight[VELOCITY])[0] @ flight[SPIN])


def _set_topspin(flights: Floats, topspin_rps: float) -> None:
    """In place. The later flights change by as much as the first."""
    axis = spin_axes(flights[0, VELOCITY])[0]
    flights[:, SPIN] += (topspin_rps - _topspin_rps(flights[0])) * axis / (axis @ axis)
