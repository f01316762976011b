"""Reading the strokes off a fitted chain of flights."""

from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats, to_vector
from tt3d.domain.rally import Bounce, Outcome, Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import POSITION, SPIN, VELOCITY
from tt3d.trajectory.fit.solver import Fit
from tt3d.trajectory.hypothesis import EventType, Hypothesis, Phase
from tt3d.trajectory.strokes.contact import with_contact
from tt3d.trajectory.strokes.kinds import length_after_landing, name_strokes, with_kind_in_flight
from tt3d.trajectory.strokes.spin import classify_spin, spin_axes

# Enough points of a path to read its peak and its height at the net within a millimetre.
_SAMPLES = 48
# A speed with a larger standard deviation than this share is over 10% off one time in three.
_MOST_SPEED_SD = 0.07
# A hit is hidden if the ball is first seen later than the first of these times after it. After the
# second, the speed and spin would be those of the priors, which know nothing of these players.
_HIDDEN_HIT_S, _UNSEEN_HIT_S = 0.07, 0.25
# A ball into the net has no bounce to fix its depth. With fewer observations than this, the priors
# narrow its speed as much as they do, and so the speed has to be surer.
_FEWEST_TO_THE_NET, _MOST_GLIMPSED_SPEED_SD = 4, 0.04
# A hidden serve's spin is read through its first bounce, which widens its margins by this factor.
_HIDDEN_SERVE_WIDENING = 1.9


def read_strokes(fit: Fit, sport: Sport) -> list[Stroke]:
    """Reads a stroke for each hit of the hypothesis, and for a ball that was already on its way."""
    events = fit.hypothesis.events
    firsts = [
        k
        for k, e in enumerate(events)
        if e.kind in (EventType.SERVE, EventType.HIT, EventType.FLYING)
    ]
    ends = [*firsts[1:], len(events)]
    return [_read_stroke(fit, range(k, end), sport) for k, end in zip(firsts, ends, strict=False)]


def join_strokes(fits: list[Fit], sport: Sport) -> tuple[Stroke, ...]:
    """Reads and names the strokes of a rally whose ball was lost between one fit and the next."""
    strokes: list[Stroke] = []
    for fit in fits:
        more = [with_contact(stroke, fit) for stroke in read_strokes(fit, sport)]
        if strokes and more:
            # Play went on, so the one was no fault and the other no serve.
            if strokes[-1].outcome != "in":
                strokes[-1] = replace(strokes[-1], outcome=None)
            landing = more[0].bounces[-1:]
            more[0] = replace(more[0], is_serve=False, serve_length=None, bounces=landing)
        strokes += more
    return name_strokes(strokes, sport)


def without_unsure_figures(stroke: Stroke, fits: list[Fit], sport: Sport) -> Stroke:
    """Widens the margins of a stroke whose hit was hidden, or removes its speed and spin."""
    fit = next(fit for fit in reversed(fits) if fit.arcs.start_s[0] <= stroke.hit_s)
    if stroke.velocity_m_s is None or (top_sd := stroke.topspin_sd_rps) is None:
        return stroke
    flight, velocity_m_s = fit.arcs.flights_at(np.array([stroke.hit_s]))[0], stroke.velocity_m_s
    speed_sd = np.sqrt(velocity_m_s @ fit.covariances[flight, VELOCITY, VELOCITY] @ velocity_m_s)
    speed_sd /= np.vecdot(velocity_m_s, velocity_m_s)
    hidden_s = fit.on_path_s[fit.on_path_s > stroke.hit_s].min(initial=np.inf) - stroke.hit_s
    is_glimpsed = stroke.outcome == "net" and not stroke.bounces
    is_glimpsed &= bool(np.sum(fit.arcs.flights_at(fit.on_path_s) == flight) < _FEWEST_TO_THE_NET)
    if is_unseen := hidden_s > _UNSEEN_HIT_S:
        spinless = replace(stroke, topspin_rps=None, sidespin_rps=None, spin_class="uncertain")
        stroke = replace(spinless, topspin_sd_rps=None, sidespin_sd_rps=None)
    elif hidden_s > _HIDDEN_HIT_S and stroke.is_serve:
        top_sd *= _HIDDEN_SERVE_WIDENING
        rates_rps = stroke.topspin_rps or 0.0, stroke.sidespin_rps or 0.0
        spin_class = classify_spin(*rates_rps, top_sd, stroke.sidespin_sd_rps or 0.0, sport)
        stroke = replace(stroke, topspin_sd_rps=top_sd, spin_class=spin_class)
    if is_unseen or speed_sd > (_MOST_GLIMPSED_SPEED_SD if is_glimpsed else _MOST_SPEED_SD):
        return replace(stroke, speed_m_s=None, velocity_m_s=None)
    return stroke


def _read_stroke(fit: Fit, flights: range, sport: Sport) -> Stroke:
    events, arcs, first = fit.hypothesis.events, fit.arcs, flights[0]
    bounces = tuple(
        Bounce(float(arcs.start_s[k]), *arcs.unknowns[k, :2].tolist())
        for k in flights
        if events[k].kind == EventType.BOUNCE
    )
    stroke = Stroke(
        hit_s=float(arcs.start_s[first]),
        end=events[first].end,
        bounces=bounces,
        outcome=None,
        is_serve=events[first].kind == EventType.SERVE,
        touched_net=any(events[k].kind in (EventType.CORD, EventType.NET) for k in flights),
    )
    last_s = arcs.start_s[flights[-1]] + arcs.duration_s[flights[-1]]
    until_s = stroke.landing.t_s if stroke.landing else last_s
    path_m = arcs.motion(np.linspace(stroke.hit_s, until_s, _SAMPLES))[:, POSITION]
    stroke = replace(stroke, outcome=_outcome(stroke, fit.hypothesis, flights))
    stroke = with_heights(stroke, path_m, sport)
    if stroke.is_serve and stroke.landing:
        landed = arcs.unknowns[arcs.flights_at(np.array([stroke.landing.t_s]))[0]]
        stroke = replace(stroke, serve_length=length_after_landing(landed, sport))
    if events[first].kind == EventType.FLYING:
        return with_kind_in_flight(stroke, arcs.unknowns[first], sport)
    state = np.append(arcs.unknowns[first, : SPIN.start], fit.spins_rad_s[first])
    return with_hit(stroke, state, fit.spin_covariances()[first], sport)


def _outcome(stroke: Stroke, hypothesis: Hypothesis, flights: range) -> Outcome | None:
    if stroke.landing or flights[-1] + 1 < len(hypothesis.events):
        return "in"
    if stroke.touched_net:
        return "net"
    if hypothesis.last_phase == Phase.SPENT:
        return "out"
    return None


def with_heights(stroke: Stroke, path_m: Floats, sport: Sport) -> Stroke:
    """Adds to a stroke the peak and the net clearance of its path (n, 3) up to the landing."""
    beyond_m = -stroke.end * path_m[:, 1]
    crossings = np.flatnonzero((beyond_m[:-1] < 0) & (beyond_m[1:] >= 0))
    clearance_m = None
    if len(crossings) and stroke.outcome != "net":
        pair = slice(crossings[0], crossings[0] + 2)
        height_m = float(np.interp(0.0, beyond_m[pair], path_m[pair, 2]))
        clearance_m = max(height_m - sport.ball_radius_m - sport.court.net_height_m, 0.0)
    return replace(stroke, net_clearance_m=clearance_m, peak_height_m=float(path_m[:, 2].max()))


def with_hit(stroke: Stroke, state: Floats, spin_covariance: Floats | None, sport: Sport) -> Stroke:
    """Adds to a stroke the ball's state (9,) just after the hit."""
    axes = spin_axes(state[VELOCITY])
    topspin, sidespin = (axes @ state[SPIN]).tolist()
    top_sd = side_sd = None
    if spin_covariance is not None:
        top_sd, side_sd = np.sqrt(np.diag(axes @ spin_covariance @ axes.T)).tolist()
    return replace(
        stroke,
        hit_m=to_vector(state[POSITION]),
        velocity_m_s=to_vector(state[VELOCITY]),
        speed_m_s=float(np.linalg.norm(state[VELOCITY])),
        topspin_rps=topspin,
        sidespin_rps=sidespin,
        topspin_sd_rps=top_sd,
        sidespin_sd_rps=side_sd,
        spin_class=classify_spin(topspin, sidespin, top_sd or 0.0, side_sd or 0.0, sport),
    )
