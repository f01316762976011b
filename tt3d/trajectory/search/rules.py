"""What may happen to the ball in one step, and how likely each thing is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from tt3d.domain.arrays import Bools, Floats
from tt3d.physics.profiles import Profile
from tt3d.trajectory.contacts import NET_KINDS, net_heights_m
from tt3d.trajectory.hypothesis import Kind, Phase
from tt3d.trajectory.search.beliefs import Beliefs
from tt3d.trajectory.search.launches import Launches
from tt3d.trajectory.search.motion import Motion

# A bound that no ball reaches.
_FAR_M = 1e3
# Events less likely than this are not tried.
_RARE = 0.004
# Hits are tried on the likeliest few beliefs only, as each has a child for every component.
_HITTERS = 6
# A hit that is worth trying is tried in every style that is this likely, at the least.
_ANY_STYLE = 0.1
# How soon a landed ball is returned: times since the landing, and the rate of returns at each, both
# in the sport's median waits. The long tail is for lobs.
_RETURN_RATES = (
    np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0]),
    np.array([0.01, 0.5, 1.4, 1.0, 0.4, 0.2]),
)
# Events a second: the serve of a falling toss, a volley, a tap on a ball that is not in play.
_SERVE_RATE, _VOLLEY_RATE, _KNOCK_RATE = 4.0, 0.3, 0.3
# Few tosses are seen for less time than this.
_SHORTEST_TOSS_S, _HALF_SEEN_TOSS = 0.25, 0.1
_HIT_BY_PHASE = np.array([Kind.SERVE, Kind.NOTHING, Kind.HIT, Kind.HIT, Kind.KNOCK, Kind.KNOCK])
# A camera that is a little off can put a good ball through the tape.
_THROUGH_THE_NET = 0.08
# Now and then a camera errs by this many times the usual margin.
_POOR_SHARE, _POOR_CAMERA = 0.1, 4.0
# So few strokes come down on the wrong half, or straight off the racket, or barely moving along.
_ODD_BOUNCE, _DRIBBLE_M_S = 0.01, 0.8
# A "stroke" that makes no headway is a toss or a dead ball; it loses this much a second, in log.
_DAWDLING_RATE = 15.0
# The chance that a hypothesis stops in a step, by phase. Few stop while a serve or landing is due.
_STOPPING = np.array([1e-4, 1e-4, 1e-4, 0.012, 0.3, 0.3])
# Once a landed ball is this many court lengths from the net, it may well have passed the player.
_PASSED_LENGTHS, _WINNER = 0.85, 0.1
# NumPy compares with an enum's member several times more slowly than with a plain number.
_TOSSED, _SERVED, _FLYING, _LANDED = map(
    int, (Phase.TOSSED, Phase.SERVED, Phase.FLYING, Phase.LANDED)
)


@dataclass(frozen=True)
class _Step:
    t_s: float
    length_s: float
    least: Floats
    """For each belief, the least chance that makes an event worth a branch."""


class Rules:
    """A sport's rules and physics, as the branches of a search."""

    def __init__(self, profile: Profile) -> None:
        self._sport, self._habits = profile.sport, profile.habits
        # Beside a table the ball falls on; beside a court it bounces all the same.
        self._is_raised = profile.sport.court.height_m > 0
        self._net_heights_m = net_heights_m(profile)
        mean, covariance = profile.priors["serve"].moments()
        self._serve_height_m = mean[2] + 4 * np.sqrt(covariance[2, 2])
        volley_rate = _VOLLEY_RATE * profile.sport.allows_volleys
        self._hit_rates = np.array([_SERVE_RATE, 0, volley_rate, 0, _KNOCK_RATE, _KNOCK_RATE])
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
        """Every way for a hypothesis to begin within the last step."""
        parts = []
        for kind, chance in chances.items():
            born, components = self._launches[kind].from_nowhere(step_s)
            born.mark(kind, self._phase_after[kind], 0.0, components)
            born.weigh(chance)
            parts.append(born)
        return Beliefs.joined(parts)

    def stopping(self, beliefs: Beliefs) -> Floats:
        """(n,), the log chance that each hypothesis stops here."""
        has_passed = np.abs(beliefs.mean[:, 1]) > self._sport.court.length_m * _PASSED_LENGTHS
        is_winner = has_passed & (beliefs.phase == _LANDED)
        return np.log(np.where(is_winner, _WINNER, _STOPPING[beliefs.phase.astype(int)]))

    def fly(self, beliefs: Beliefs, step_s: float) -> None:
        """Carry the beliefs a step on, whatever is in the way."""
        self._motion.fly(beliefs, step_s)
        is_dawdling = beliefs.mean[:, 4] * -beliefs.end < _DRIBBLE_M_S
        beliefs.score[is_dawdling & _is_due(beliefs)] -= _DAWDLING_RATE * step_s

    def branch(self, beliefs: Beliefs, t_s: float, step_s: float, floor: float) -> list[Beliefs]:
        """The beliefs that have flown to `t_s`, if nothing happened; then all else that may have.

        Branches that would score below the floor are not made.
        """
        step = _Step(t_s, step_s, np.exp(np.minimum(floor - beliefs.score, 0)))
        branches = [
            *self._net_contacts(beliefs, step),
            *self._bounces(beliefs, step),
            *self._hits(beliefs, step),
        ]
        court, margin_m = self._sport.court, self._habits.margin_m
        reach_m = court.length_m / 2 + 2 * _POOR_CAMERA * margin_m
        is_long = beliefs.end * beliefs.mean[:, 1] + beliefs.sd(1) < -reach_m
        beliefs.phase[is_long & (beliefs.phase == _FLYING)] = Phase.SPENT
        beliefs.score[beliefs.mean[:, 2] < -court.height_m - 4 * margin_m] = -np.inf
        return [beliefs, *branches]

    def _net_contacts(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also takes the chance of a contact from the beliefs that fly on."""
        y, sd, travel = beliefs.mean[:, 1], beliefs.sd(1), beliefs.mean[:, 4] * step.length_s
        chance = np.abs(ndtr(y / sd) - ndtr((y - travel) / sd)) * (beliefs.phase == _FLYING)
        if chance.max() < _RARE:
            return
        fall_m = beliefs.mean[:, 5] * (step.length_s / 2)
        chance *= ndtr((self._net_heights_m[0, 1] + fall_m - beliefs.mean[:, 2]) / beliefs.sd(2))
        chance *= beliefs.since_s < step.t_s - 1.5 * step.length_s
        rows = (chance > np.maximum(step.least, _RARE)).nonzero()[0].repeat(len(NET_KINDS))
        if len(rows):
            met, contacts = beliefs[rows], np.arange(len(rows)) % len(NET_KINDS)
            share = met.restrict(1, np.minimum(travel[rows], 0), np.maximum(travel[rows], 0))
            met.weigh(share * met.restrict(2, *self._net_heights_m[contacts].T + fall_m[rows]) / 2)
            met.mark(NET_KINDS[contacts], np.where(contacts, Phase.SPENT, Phase.FLYING), step.t_s)
            self._motion.meet_net(met, contacts, step.length_s)
            yield met
        beliefs.weigh(1 - (1 - _THROUGH_THE_NET) * chance)

    def _chance_inside(self, beliefs: Beliefs) -> Floats:
        court, margin_m = self._sport.court, self._habits.margin_m
        ago_s = (self._sport.ball_radius_m - beliefs.mean[:, 2]) / np.maximum(
            -beliefs.mean[:, 5], 1
        )
        place = beliefs.mean[:, :2] - beliefs.mean[:, 3:5] * np.maximum(ago_s, 0)[:, None]
        inside_m = [court.width_m / 2, court.length_m / 2] - np.abs(place)
        margins_m = margin_m * np.array([1, _POOR_CAMERA])[:, None, None]
        sd = np.sqrt(beliefs.covariance[:, (0, 1), (0, 1)] + margins_m**2)
        return [1 - _POOR_SHARE, _POOR_SHARE] @ ndtr((inside_m + margins_m) / sd).prod(axis=2)

    def _bounces(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also keeps the beliefs that fly on above the surface."""
        level_m, sd = self._motion.levels_m(beliefs), beliefs.sd(2)
        chance = ndtr((level_m - beliefs.mean[:, 2]) / sd)
        if chance.max() < _RARE:
            return
        # One that was already well below the top is passing beside the table.
        lowest_m = level_m + 2 * step.length_s * beliefs.mean[:, 5]
        chance *= (lowest_m < level_m) & (beliefs.mean[:, 2] + 2 * sd > lowest_m)
        is_due = _is_due(beliefs) & (level_m > 0)
        chance *= beliefs.phase != _TOSSED
        if self._is_raised and np.max(chance * ~is_due) > _RARE:
            chance *= is_due | (level_m < 0) | (self._chance_inside(beliefs) > 0.5)
        rows = (chance > np.maximum(step.least, _RARE)).nonzero()[0]
        if len(rows):
            count = len(rows)
            both = beliefs[np.tile(rows, 2)]
            low_m = np.append(lowest_m[rows], level_m[rows])
            high_m = np.append(level_m[rows], np.full(count, _FAR_M))
            both.weigh(both.restrict(2, low_m, high_m))
            yield from self._land(Beliefs(both.rows[:count]), is_due[rows], step)
            beliefs.rows[rows], chance[rows] = both.rows[count:], 0.0
        beliefs.weigh(1 - chance)

    def _land(self, under: Beliefs, is_due: Bools, step: _Step) -> Iterator[Beliefs]:
        """What becomes of balls that have come down to the height of the surface."""
        is_on_table = self._is_raised & (self._motion.levels_m(under) > 0)
        inside = np.where(is_due | is_on_table, self._chance_inside(under), 1.0)
        wide = (is_due & (inside < 1 - _RARE)).nonzero()[0]
        if len(wide):
            missed = under[wide]
            missed.weigh(1 - inside[wide])
            missed.phase[:] = Phase.SPENT
            if not self._is_raised:
                missed.mark(Kind.BOUNCE, Phase.LOOSE, step.t_s)
                self._motion.bounce(missed)
            yield missed
        is_good = is_due & ((under.mean[:, 1] * under.end > 0) == (under.phase == _SERVED))
        is_brisk = under.mean[:, 4] * -under.end > _DRIBBLE_M_S
        is_usual = is_good & is_brisk & (under.since_s < step.t_s - 1.5 * step.length_s)
        under.weigh(inside * np.where(is_due & ~is_usual, _ODD_BOUNCE, 1))
        under.mark(Kind.BOUNCE, np.where(is_good, under.phase + 1, Phase.LOOSE), step.t_s)
        self._motion.bounce(under)
        yield under

    def _chance_of_hit(self, beliefs: Beliefs, step: _Step) -> Floats:
        phases = beliefs.phase.astype(int)
        rate = self._hit_rates[phases]
        is_landed = phases == _LANDED
        if is_landed.any():
            waits = (step.t_s - beliefs.since_s[is_landed]) / self._habits.wait_s
            rate[is_landed] = np.interp(waits, *_RETURN_RATES) / self._habits.wait_s
        is_on_own_half = (phases == _FLYING) & (beliefs.mean[:, 1] * beliefs.end > 0)
        is_tossed = phases == _TOSSED
        if is_tossed.any():
            is_up = (beliefs.mean[:, 5] > 1) | (beliefs.mean[:, 2] > self._serve_height_m)
            rate[is_tossed & is_up] = 0.0
            rate[is_tossed & (step.t_s - beliefs.since_s < _SHORTEST_TOSS_S)] *= _HALF_SEEN_TOSS
        return -np.expm1(-step.length_s * rate * ~is_on_own_half)

    def _hits(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also takes the chance of a hit from the beliefs that fly on."""
        chance = self._chance_of_hit(beliefs, step)
        rows = (chance > step.least).nonzero()[0]
        rows = rows[np.argsort(-beliefs.score[rows] - np.log(chance[rows]))[:_HITTERS]]
        kinds = _HIT_BY_PHASE[beliefs.phase[rows].astype(int)]
        for kind in map(Kind, set(kinds.tolist())):
            chosen = rows[kinds == kind]
            parents = beliefs[chosen]
            parents.weigh(chance[chosen])
            if kind == Kind.HIT:
                parents.end[:] *= -1
            elif kind == Kind.KNOCK:
                parents.end[:] = np.where(parents.mean[:, 1] > 0, 1, -1)
            children, components = self._launches[kind].branch(
                parents, step.least[chosen] / chance[chosen] * _ANY_STYLE, step.length_s
            )
            children.mark(kind, self._phase_after[kind], step.t_s, components)
            self._launches[kind].strike(children, components, step.length_s)
            yield children
        beliefs.weigh(1 - chance)


def _is_due(beliefs: Beliefs) -> Bools:
    """Where the rules wait for a bounce."""
    return (beliefs.phase == _SERVED) | (beliefs.phase == _FLYING)


rules_of = lru_cache(maxsize=8)(Rules)
