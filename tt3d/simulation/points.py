"""Plays one point, stroke by stroke, to an ending that was chosen beforehand."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats, to_vector
from tt3d.domain.rally import End, Outcome, Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import GRAVITY_M_S2
from tt3d.physics.flying import Flight
from tt3d.simulation.ball import REPERTOIRES, Launch, Style, find_crossing, fly_with_net
from tt3d.trajectory.strokes.spin import classify_spin

Ending: TypeAlias = Outcome | Literal["let"]

_TIMES_S = np.arange(0.0, 2.4, 0.01)
_AIMING_STEPS = 4
_TRIES = 12
_MOST_RESTARTS = 500
_REACTION_S = 0.12
# A ball that nobody returns is followed for this long after it lands.
_RUN_OUT_S = 0.25


@dataclass(frozen=True, eq=False)
class Played:
    """A stroke with its truth, its flight from the hit, and when the ball is dead."""

    stroke: Stroke
    flight: Flight
    dead_s: float


def play_point(
    server: End, length: int, ending: Ending, sport: Sport, rng: np.random.Generator
) -> tuple[list[Stroke], float]:
    """Return `length` strokes, with the serve at time 0, and the time when the ball is dead."""
    for _ in range(_MOST_RESTARTS):
        strokes: list[Stroke] = []
        hit = serving_point(server, sport, rng), 0.0
        for number in range(length):
            is_last = number == length - 1
            played = _play(*hit, number == 0, ending if is_last else "in", sport, rng)
            if played is None:
                break
            strokes.append(played.stroke)
            if is_last:
                return strokes, played.dead_s
            if (next_hit := meeting_point(played, sport, rng)) is None:
                break
            hit = next_hit
    raise RuntimeError(f"No {length} strokes of {sport.title} end in {ending!r}.")


def serving_point(server: End, sport: Sport, rng: np.random.Generator) -> Floats:
    """Draw the point (3,) at which a serve is hit."""
    court = sport.court
    x_m = rng.uniform(-0.35, 0.35) * court.width_m
    y_m = server * (court.length_m / 2 + rng.uniform(0.05, 0.2))
    return np.array([x_m, y_m, rng.uniform(*REPERTOIRES[court.noun].serve_height_m)])


def meeting_point(
    played: Played, sport: Sport, rng: np.random.Generator
) -> tuple[Floats, float] | None:
    """Return where and when the opponent takes the ball: past its peak, or before it passes."""
    court, flight, stroke = sport.court, played.flight, played.stroke
    position_m, rise_m_s = flight.position_m, flight.velocity_m_s[:, 2]
    landed_s = stroke.bounces[-1].t_s - stroke.hit_s
    later = [bounce.t_s for bounce in flight.bounces[len(stroke.bounces) :]]
    is_live = (landed_s + _REACTION_S < _TIMES_S) & (min(later, default=np.inf) > _TIMES_S)
    is_deep = (
        np.abs(position_m[:, 1]) > court.length_m / 2 + rng.uniform(0.08, 0.2) * court.run_back_m
    )
    is_due = is_live & (is_deep | (rise_m_s < -rng.uniform(0.2, 0.9)))
    row = int(np.argmax(is_due))
    is_in_reach = np.abs(position_m[row, :2]) < [0.65 * court.width_m, np.inf]
    is_in_reach &= abs(position_m[row, 1]) > 0.3 * court.length_m
    if (
        is_due[row]
        and is_in_reach.all()
        and position_m[row, 2] > REPERTOIRES[court.noun].lowest_hit_m
    ):
        return position_m[row], stroke.hit_s + float(_TIMES_S[row])
    return None


def _play(
    hit_m: Floats,
    hit_s: float,
    is_serve: bool,
    ending: Ending,
    sport: Sport,
    rng: np.random.Generator,
) -> Played | None:
    """A stroke that suits the place of the hit."""
    repertoire = REPERTOIRES[sport.court.noun]
    is_over = abs(hit_m[1]) < sport.court.length_m / 2
    styles = repertoire.over_the_surface if is_over else repertoire.from_behind
    styles = repertoire.serves if is_serve else styles
    style = styles[rng.integers(len(styles))]
    return play_stroke(hit_m, hit_s, style, is_serve, ending, sport, rng)


def play_stroke(
    hit_m: Floats,
    hit_s: float,
    style: Style,
    is_serve: bool,
    ending: Ending,
    sport: Sport,
    rng: np.random.Generator,
) -> Played | None:
    """Try strokes of one style until one ends as it should."""
    style = _mistimed(style, ending)
    for _ in range(_TRIES):
        spin_rps = rng.uniform(*style.topspin_rps), rng.uniform(*style.sidespin_rps)
        launch = _aim(hit_m, style, spin_rps, is_serve, sport, rng)
        blank = replace(
            Stroke(hit_s, 1 if hit_m[1] > 0 else -1, (), None, is_serve),
            topspin_rps=spin_rps[0],
            sidespin_rps=spin_rps[1],
            spin_class=classify_spin(*spin_rps, sport=sport),
        )
        played = _follow(blank, launch, sport)
        if played is not None and _ending(played.stroke) == ending:
            return played
    return None


def _mistimed(style: Style, ending: Ending) -> Style:
    if ending == "out" and style.depth[0] > 0:
        return replace(style, depth=(1.12, 1.4))
    if ending in ("net", "let") and style.depth[0] > 0:
        return replace(style, depth=(0.15, 0.4))
    return style


def _ending(stroke: Stroke) -> Ending | None:
    if stroke.touched_net and stroke.outcome != "net":
        return "let" if stroke.is_serve and stroke.outcome == "in" else None
    return stroke.outcome


def _aim(
    hit_m: Floats,
    style: Style,
    spin_rps: tuple[float, float],
    is_serve: bool,
    sport: Sport,
    rng: np.random.Generator,
) -> Launch:
    """Shoot for a first bounce, correcting the velocity by each miss."""
    court = sport.court
    y_m = -np.sign(hit_m[1]) * rng.uniform(*style.depth) * court.length_m / 2
    # The ball heads for a point on the far end line: on a serve, the diagonal one.
    far_x_m = rng.uniform(*style.across) * court.width_m
    far_x_m = -np.copysign(0.7 * far_x_m, hit_m[0]) if is_serve else far_x_m
    share = abs(y_m - hit_m[1]) / (abs(hit_m[1]) + court.length_m / 2)
    travel_m = np.array(
        [share * (far_x_m - hit_m[0]), y_m - hit_m[1], sport.ball_radius_m - hit_m[2]]
    )
    flight_s = np.hypot(*travel_m[:2]) / rng.uniform(*style.pace_m_s)
    velocity = travel_m / flight_s + [0.0, 0.0, GRAVITY_M_S2 * flight_s / 2]
    # From high above the table, so that no trial bounces.
    aloft_m = np.array([0.0, 0.0, 100.0])
    for _ in range(_AIMING_STEPS):
        trial = Launch.of(aloft_m, velocity, *spin_rps).fly(np.array([flight_s]), sport)
        velocity = velocity + (aloft_m + travel_m - trial.position_m[0]) / flight_s
    return Launch.of(hit_m, velocity, *spin_rps)


def _follow(blank: Stroke, launch: Launch, sport: Sport) -> Played | None:
    """The stroke with its truth filled in; None if its bounces before the net are wrong."""
    crossing = find_crossing(launch, sport)
    if crossing is None:
        return None
    flight = fly_with_net(launch, crossing, _TIMES_S, sport)
    own = [bounce for bounce in flight.bounces if bounce.t_s < crossing.t_s]
    if len(own) != (sport.serve_bounces - 1 if blank.is_serve else 0):
        return None
    has_sunk = (flight.position_m[:, 2] < 3 * sport.ball_radius_m) & (crossing.t_s < _TIMES_S)
    sunk_s = float(_TIMES_S[np.argmax(has_sunk)])
    landings = [b for b in flight.bounces[len(own) :][:1] if b.t_s < sunk_s + _REACTION_S]
    outcome: Outcome = "in" if landings else "out"
    dead_s = sunk_s + _RUN_OUT_S
    if crossing.clearance_m <= -sport.ball_radius_m:
        outcome, landings, dead_s = "net", [], crossing.t_s
    in_air = (crossing.t_s if outcome == "net" else sunk_s) >= _TIMES_S
    stroke = replace(
        blank,
        bounces=tuple(replace(b, t_s=b.t_s + blank.hit_s) for b in own + landings),
        outcome=outcome,
        hit_m=to_vector(launch.position_m),
        velocity_m_s=to_vector(launch.velocity_m_s),
        speed_m_s=float(np.linalg.norm(launch.velocity_m_s)),
        topspin_sd_rps=0.0,
        sidespin_sd_rps=0.0,
        net_clearance_m=crossing.clearance_m,
        peak_height_m=float(flight.position_m[in_air, 2].max()),
        touched_net=crossing.clearance_m < 0,
    )
    return Played(stroke, flight, blank.hit_s + dead_s)
