"""The strokes that simulated players know, and the true ball at any instant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Stroke
from tt3d.domain.sport import Sport
from tt3d.physics.flight import GRAVITY_M_S2
from tt3d.physics.flying import Flight, fly

Range: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Style:
    """One kind of stroke; each figure is drawn evenly from its range."""

    pace_m_s: Range
    """Over the ground, on average until the first bounce."""
    topspin_rps: Range
    sidespin_rps: Range
    depth: Range
    """Of the first bounce, in half lengths past the net; negative is on the hitter's half."""
    across: Range = (-0.42, 0.42)
    """The X at which it heads for the far end line, in widths."""


@dataclass(frozen=True)
class Repertoire:
    """How a sport is played."""

    serves: tuple[Style, ...]
    over_the_surface: tuple[Style, ...]
    from_behind: tuple[Style, ...]
    serve_height_m: Range
    lowest_hit_m: float
    toss_from_m: float
    toss_above_hit_m: float


_BACKSPIN_SERVE = Style((3.9, 5.0), (-45, -15), (-25, 25), (-0.55, -0.28))
_LONG_SERVE = Style((5.2, 7.0), (10, 35), (-25, 25), (-0.65, -0.4))
_PUSH = Style((3.4, 5.2), (-50, -22), (-8, 8), (0.35, 0.85))
_LOOP = Style((7.0, 11.5), (60, 120), (-15, 15), (0.55, 0.88))
_BLOCK = Style((5.5, 8.0), (20, 45), (-8, 8), (0.5, 0.85))

_FLAT_SERVE = Style((30, 40), (10, 30), (-15, 15), (0.36, 0.5))
_DRIVE = Style((18, 25), (20, 45), (-5, 5), (0.55, 0.88))
_SLICE = Style((14, 18), (-30, -15), (-5, 5), (0.55, 0.85))

REPERTOIRES = {
    "table": Repertoire(
        serves=(_BACKSPIN_SERVE, _BACKSPIN_SERVE, _LONG_SERVE),
        over_the_surface=(_PUSH,),
        from_behind=(_LOOP, _LOOP, _BLOCK),
        serve_height_m=(0.2, 0.3),
        lowest_hit_m=0.13,
        toss_from_m=0.22,
        toss_above_hit_m=0.6,
    ),
    "court": Repertoire(
        serves=(_FLAT_SERVE,),
        over_the_surface=(_DRIVE, _SLICE),
        from_behind=(_DRIVE,),
        serve_height_m=(2.5, 2.7),
        lowest_hit_m=0.6,
        toss_from_m=1.4,
        toss_above_hit_m=0.5,
    ),
}
"""By `Court.noun`."""


_SEARCH_S = np.arange(0.0, 1.5, 0.02)
# The share of each component of velocity that is left, and the hop off the cord.
_AFTER_MESH = np.array([0.2, -0.08, 0.2])
_AFTER_CORD = np.array([0.7, 0.65, 0.0])
_CORD_HOP_M_S = 0.8


@dataclass(frozen=True, eq=False)
class Launch:
    """The ball just after a hit; each is (3,)."""

    position_m: Floats
    velocity_m_s: Floats
    spin_rad_s: Floats

    @classmethod
    def of(
        cls, hit_m: Floats, velocity_m_s: Floats, topspin_rps: float, sidespin_rps: float
    ) -> "Launch":
        """Make a launch from spin in a player's terms."""
        axis = np.cross([0.0, 0.0, 1.0], velocity_m_s) / np.hypot(*velocity_m_s[:2])
        spin_rps = topspin_rps * axis + np.array([0.0, 0.0, sidespin_rps])
        return cls(hit_m, velocity_m_s, 2 * np.pi * spin_rps)

    def fly(self, times_s: Floats, sport: Sport) -> Flight:
        """Fly the ball as if there were no net."""
        return fly(self.position_m, self.velocity_m_s, self.spin_rad_s, times_s, sport)


@dataclass(frozen=True, eq=False)
class Crossing:
    """The ball in the plane of the net."""

    t_s: float
    state: Launch
    clearance_m: float
    """From the net's top to the ball's underside."""


def find_crossing(launch: Launch, sport: Sport) -> Crossing | None:
    """Return the ball in the plane of the net, or None if it never gets that far."""
    y_m = launch.fly(_SEARCH_S, sport).position_m[:, 1]
    steps = np.flatnonzero(y_m[:-1] * y_m[1:] <= 0)
    if not len(steps):
        return None
    i = steps[0]
    t_s = _SEARCH_S[i] + _SEARCH_S[1] * y_m[i] / (y_m[i] - y_m[i + 1])
    there = launch.fly(np.array([t_s]), sport)
    state = Launch(there.position_m[0], there.velocity_m_s[0], there.spin_rad_s[0])
    clearance_m = state.position_m[2] - sport.ball_radius_m - sport.court.net_height_m
    return Crossing(float(t_s), state, float(clearance_m))


def fly_with_net(
    launch: Launch, crossing: Crossing | None, times_s: Floats, sport: Sport
) -> Flight:
    """Fly the ball. One that grazes the cord trickles over, and a lower one drops back."""
    free = launch.fly(times_s, sport)
    if crossing is None or crossing.clearance_m >= 0 or times_s.max(initial=0.0) <= crossing.t_s:
        return free
    velocity = crossing.state.velocity_m_s
    if crossing.clearance_m > -sport.ball_radius_m:
        velocity = velocity * _AFTER_CORD + [0.0, 0.0, _CORD_HOP_M_S]
    else:
        velocity = velocity * _AFTER_MESH
    relaunch = Launch(crossing.state.position_m, velocity, 0.1 * crossing.state.spin_rad_s)
    rest = relaunch.fly(np.maximum(times_s - crossing.t_s, 0.0), sport)
    late = (times_s > crossing.t_s)[:, None]
    return Flight(
        np.where(late, rest.position_m, free.position_m),
        np.where(late, rest.velocity_m_s, free.velocity_m_s),
        np.where(late, rest.spin_rad_s, free.spin_rad_s),
        tuple(bounce for bounce in free.bounces if bounce.t_s < crossing.t_s)
        + tuple(replace(bounce, t_s=bounce.t_s + crossing.t_s) for bounce in rest.bounces),
    )


def follow_ball(strokes: Sequence[Stroke], t_s: Floats, sport: Sport) -> tuple[Floats, Floats]:
    """Return the position and spin, each (n, 3), of a rally's ball, with NaN before the toss."""
    position_m, spin_rad_s = _toss(strokes[0], t_s, sport), np.zeros((len(t_s), 3))
    owners = np.searchsorted([stroke.hit_s for stroke in strokes], t_s, side="right") - 1
    for number, stroke in enumerate(strokes):
        rows = owners == number
        hit_m, velocity_m_s = np.array(stroke.hit_m), np.array(stroke.velocity_m_s)
        launch = Launch.of(hit_m, velocity_m_s, stroke.topspin_rps or 0, stroke.sidespin_rps or 0)
        flight = fly_with_net(launch, find_crossing(launch, sport), t_s[rows] - stroke.hit_s, sport)
        position_m[rows], spin_rad_s[rows] = flight.position_m, flight.spin_rad_s
    return position_m, spin_rad_s


def _toss(serve: Stroke, t_s: Floats, sport: Sport) -> Floats:
    repertoire = REPERTOIRES[sport.court.noun]
    if not serve.is_serve:
        return np.full((len(t_s), 3), np.nan)  # A feed comes out of a hand or a machine.
    position_m = np.tile(np.array(serve.hit_m), (len(t_s), 1))
    peak_s = serve.hit_s - np.sqrt(2 * repertoire.toss_above_hit_m / GRAVITY_M_S2)
    position_m[:, 2] += repertoire.toss_above_hit_m - GRAVITY_M_S2 * (t_s - peak_s) ** 2 / 2
    position_m[(t_s < peak_s) & (position_m[:, 2] < repertoire.toss_from_m)] = np.nan
    return position_m
