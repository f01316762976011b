"""What may happen to the ball in one step, and how likely each thing is."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from tt3d.domain.arrays import Bools, Floats
from tt3d.physics.profiles import Profile
from tt3d.trajectory.contacts import net_heights_m
from tt3d.trajectory.search.beliefs import Beliefs
from tt3d.trajectory.search.launches import Launches
from tt3d.trajectory.search.motion import Motion
from tt3d.trajectory.story import Kind, Phase

# A bound that no ball reaches.
_FAR_M = 1e3
# Events further off than this many standard deviations are not tried.
_REACH = 3.0
# Hits are tried on the likeliest few beliefs only, as each has a child for every component.
_HITTERS = 6
# The wait for a return is log-normal with this spread; after so many landings none comes.
_WAIT_SPREAD, _UNRETURNED = 0.55, 0.08
# Events a second: the serve of a falling toss, a volley, a tap on a ball that is not in play.
_SERVE_RATE, _VOLLEY_RATE, _KNOCK_RATE = 4.0, 0.3, 1.0
# The share of strokes that come down on the hitter's own half.
_OWN_HALF = 0.02
# The chance that a story stops in a given step, by phase. Few stop while a landing is due.
_STOPPING = np.array([0.01, 1e-4, 1e-4, 0.02, 0.3, 0.3])


class Rules:
    """A sport's rules and physics, as the branches of a search."""

    def __init__(self, profile: Profile) -> None:
        self._sport, self._habits, self._profile = profile.sport, profile.habits, profile
        self._motion = Motion(profile)
        self._launches = {
            Kind[name.upper()]: Launches(prior) for name, prior in profile.coarse_priors.items()
        }
        served = Phase.SERVED if profile.sport.serve_bounces > 1 else Phase.FLYING
        self._phase_after = {
            Kind.TOSS: Phase.TOSSED,
            Kind.SERVE: served,
            Kind.HIT: Phase.FLYING,
            Kind.FLYING: Phase.FLYING,
            Kind.LANDED: Phase.LANDED,
            Kind.KNOCK: Phase.LOOSE,
        }

    def openings(self, chances: dict[Kind, float], step_s: float) -> Beliefs:
        """Every way for a story to begin within the last step."""
        parts = []
        for kind, chance in chances.items():
            born, components = self._launches[kind].from_nowhere(step_s)
            born.mark(kind, self._phase_after[kind], 0.0, components)
            born.weigh(chance)
            parts.append(born)
        return Beliefs.joined(parts)

    def stopping(self, beliefs: Beliefs) -> Floats:
        """(n,), the log chance that each story stops here."""
        return np.log(_STOPPING)[beliefs.phase.astype(int)]

    def step(self, beliefs: Beliefs, t_s: float, step_s: float) -> list[Beliefs]:
        """The beliefs a step later, at `t_s`, if nothing happens; then all else that may happen."""
        self._motion.fly(beliefs, step_s)
        branches = [
            *self._net_contacts(beliefs, t_s, step_s),
            *self._bounces(beliefs, t_s, step_s),
            *self._hits(beliefs, t_s, step_s),
        ]
        court = self._sport.court
        beyond_m = -beliefs.end * beliefs.mean[:, 1] - beliefs.sd(1) - court.length_m / 2
        beliefs.phase[_awaits_bounce(beliefs) & (beyond_m > self._habits.margin_m)] = Phase.SPENT
        beliefs.score[beliefs.mean[:, 2] < -court.height_m - self._habits.margin_m] = -np.inf
        return [beliefs, *branches]

    def _net_contacts(self, beliefs: Beliefs, t_s: float, step_s: float) -> Iterator[Beliefs]:
        """Also takes the chance of a contact from the beliefs that fly on."""
        y, sd, travel = beliefs.mean[:, 1], beliefs.sd(1), beliefs.mean[:, 4] * step_s
        passing = np.abs(ndtr(y / sd) - ndtr((y - travel) / sd))
        top_m = net_heights_m(Kind.CORD, self._profile)[1]
        height_m = beliefs.mean[:, 2] - beliefs.mean[:, 5] * step_s / 2
        low = ndtr((top_m - height_m) / beliefs.sd(2))
        is_coming = (beliefs.phase == Phase.FLYING) & (t_s - beliefs.since_s > 1.5 * step_s)
        rows = np.flatnonzero(is_coming & (passing * low > 0.01))
        if len(rows) == 0:
            return
        there = beliefs[rows]
        there.weigh(there.restrict(1, np.minimum(travel[rows], 0), np.maximum(travel[rows], 0)))
        fall_m = there.mean[:, 5] * step_s / 2
        for kind, phase in ((Kind.CORD, Phase.FLYING), (Kind.NET, Phase.SPENT)):
            met = Beliefs(there.rows.copy())
            low_m, high_m = net_heights_m(kind, self._profile)
            met.weigh(met.restrict(2, low_m + fall_m, high_m + fall_m) / 2)
            met.mark(kind, phase, t_s)
            self._motion.meet_net(met, kind, step_s)
            yield met
        # A camera that is a little off can put a good ball through the tape.
        beliefs.score[rows] += np.log(1 - 0.97 * passing[rows] * low[rows])

    def _chance_on_surface(self, beliefs: Beliefs) -> Floats:
        court, margin_m = self._sport.court, self._habits.margin_m
        ago_s = (self._sport.ball_radius_m - beliefs.mean[:, 2]) / np.maximum(
            -beliefs.mean[:, 5], 1
        )
        place = beliefs.mean[:, :2] - beliefs.mean[:, 3:5] * np.maximum(ago_s, 0)[:, None]
        sd = np.sqrt(beliefs.covariance[:, (0, 1), (0, 1)] + margin_m**2)
        inside = ndtr(([court.width_m / 2, court.length_m / 2] - np.abs(place) + margin_m) / sd)
        return inside[:, 0] * inside[:, 1]

    def _bounces(self, beliefs: Beliefs, t_s: float, step_s: float) -> Iterator[Beliefs]:
        """Also keeps the beliefs that fly on above the surface."""
        radius_m = self._sport.ball_radius_m
        over_m, fall_m = beliefs.mean[:, 2] - radius_m, -beliefs.mean[:, 5] * step_s
        reach_m = _REACH * beliefs.sd(2)
        is_near = (fall_m > 0) & (over_m < reach_m) & (over_m + 2 * fall_m > -reach_m)
        rows = np.flatnonzero(is_near & (beliefs.phase != Phase.TOSSED))
        if len(rows) == 0:
            return
        under = beliefs[rows]
        under.weigh(under.restrict(2, radius_m - 2 * fall_m[rows], radius_m))
        on_surface, is_due = self._chance_on_surface(under), _awaits_bounce(under)
        held = rows[is_due | (on_surface > 0.5)]
        above = beliefs[held]
        above.weigh(above.restrict(2, radius_m, _FAR_M))
        beliefs.rows[held] = above.rows
        missed = under[is_due]
        missed.weigh(1 - on_surface[is_due])
        missed.phase[:] = Phase.SPENT
        yield missed
        is_own = under.mean[:, 1] * under.end > 0
        is_good = is_due & (is_own == (under.phase == Phase.SERVED))
        under.weigh(on_surface * np.where(is_due & ~is_good, _OWN_HALF, 1))
        under.mark(Kind.BOUNCE, np.where(is_good, under.phase + 1, Phase.LOOSE), t_s)
        bounced = under[on_surface > 1e-4]
        self._motion.bounce(bounced)
        yield bounced

    def _chance_of_hit(self, beliefs: Beliefs, t_s: float, step_s: float) -> Floats:
        waits_s = np.maximum(t_s - beliefs.since_s + [[-step_s / 2], [step_s / 2]], 1e-3)
        before, now = _UNRETURNED + ndtr(np.log(self._habits.wait_s / waits_s) / _WAIT_SPREAD)
        # Lobs are waited for longer than the usual spread allows.
        returning = 1 - now / before + step_s * 0.1 / self._habits.wait_s
        is_across = beliefs.mean[:, 1] * beliefs.end < 0
        volleying = is_across * (self._sport.allows_volleys * _VOLLEY_RATE * step_s)
        serving = (beliefs.mean[:, 5] < 1) * (_SERVE_RATE * step_s)
        knocking = _KNOCK_RATE * step_s
        by_phase = [serving, 0.0, volleying, returning, knocking, knocking]
        return np.choose(beliefs.phase.astype(int), by_phase)

    def _hits(self, beliefs: Beliefs, t_s: float, step_s: float) -> Iterator[Beliefs]:
        """Also takes the chance of a hit from the beliefs that fly on."""
        chance = self._chance_of_hit(beliefs, t_s, step_s)
        scores = beliefs.score + np.log(chance + 1e-300)
        beliefs.weigh(1 - chance)
        rows = np.argsort(-scores)[:_HITTERS]
        rows = rows[scores[rows] > beliefs.score.max() - 10]
        phases = beliefs.phase[rows]
        is_serve, is_knock = phases == Phase.TOSSED, phases >= Phase.SPENT
        for kind, chosen in (
            (Kind.SERVE, rows[is_serve]),
            (Kind.HIT, rows[~is_serve & ~is_knock]),
            (Kind.KNOCK, rows[is_knock][:2]),
        ):
            if len(chosen) == 0:
                continue
            parents = beliefs[chosen]
            parents.score[:] = scores[chosen]
            if kind == Kind.HIT:
                parents.end *= -1
            elif kind == Kind.KNOCK:
                parents.end[:] = np.where(parents.mean[:, 1] > 0, 1, -1)
            children, components = self._launches[kind].branch(parents, step_s)
            children.mark(kind, self._phase_after[kind], t_s, components)
            self._launches[kind].strike(children, components, step_s)
            yield children


def _awaits_bounce(beliefs: Beliefs) -> Bools:
    return (beliefs.phase == Phase.SERVED) | (beliefs.phase == Phase.FLYING)


rules_of = lru_cache(maxsize=8)(Rules)
