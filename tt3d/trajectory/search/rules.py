"""What may happen to the ball in one step, and how likely each thing is.

No probability in this file was fitted. Each is marked as assumed, which means reasoned from the
game and checked only through the accuracy benchmarks, or as a limit on cost. What was measured is
in the sport's profile: the priors on the ball's state, and the median wait for a return.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np
from scipy.special import ndtr

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.physics.flight import POSITION, SPIN, STATE_SIZE, VELOCITY, Batched, acceleration, advance
from tt3d.physics.impacts import rebound
from tt3d.physics.profiles import Profile
from tt3d.trajectory.hypothesis import (
    NET_EVENTS,
    NET_HOP_M_S,
    NET_KEPT,
    EventType,
    Phase,
    bounce_scatter,
    bounce_wildness,
    disturbance_sd_m_s2,
    net_heights_m,
    net_scatter,
)
from tt3d.trajectory.search.beliefs import (
    VX,
    VY,
    VZ,
    Beliefs,
    Launches,
    Step,
    X,
    Y,
    Z,
    blur_in_time,
    drift,
)

# The filter takes a flight's steady error of acceleration for white noise that lasts this long.
_DISTURBANCE_S = 0.5
# A camera that is a few per cent off tilts and scales gravity by about this much.
_CAMERA_M_S2 = 0.6
# The filter linearises about a spin that it hardly knows, so its bounces are less sure.
_BOUNCE_WIDENING = 3.0
# No grazing ball is taken to have crossed the surface more slowly than this.
_GRAZING_M_S = 0.3
_VELOCITY_AXES = np.diag([0.0, 0, 0, 1, 1, 1, 0, 0, 0])

# A bound that no ball reaches.
_FAR_M = 1e3
# Limit on cost: events less likely than this are not tried.
_RARE = 0.004
# Limit on cost: hits are tried on the likeliest few beliefs, as each has a child for every style.
_HITTERS = 6
# Limit on cost: a hit that is worth trying is tried in every style that is at least this likely.
_ANY_STYLE = 0.1
# Assumed: times since the landing, and the rate of returns at each, both in the sport's median
# waits. The rate peaks at the median, and its long tail is for lobs.
_RETURN_RATES = (
    np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0]),
    np.array([0.01, 0.5, 1.4, 1.0, 0.4, 0.2]),
)
# Assumed, in events a second. A toss falls for about a quarter of a second before the serve. A
# volley, or a tap on a ball that is not in play, comes in few flights.
_SERVE_RATE, _VOLLEY_RATE, _KNOCK_RATE = 4.0, 0.3, 0.3
# Assumed: the lowest legal toss, 16 cm, lasts 0.36 s, so one in ten is seen for less than this.
_SHORTEST_TOSS_S, _HALF_SEEN_TOSS = 0.25, 0.1
_HIT_BY_PHASE = np.array(
    [
        EventType.SERVE,
        EventType.NOTHING,
        EventType.HIT,
        EventType.HIT,
        EventType.KNOCK,
        EventType.KNOCK,
    ]
)
# Assumed: how often a camera that is a little off puts a good ball through the tape.
_THROUGH_THE_NET = 0.08
# Assumed: this share of cameras errs by so many times the usual margin.
_POOR_SHARE, _POOR_CAMERA = 0.1, 4.0
# Assumed: so few strokes come down on the wrong half, straight off the racket, or this slowly.
_ODD_BOUNCE, _DRIBBLE_M_S = 0.01, 0.8
# Assumed: a "stroke" that makes no headway is a toss or a dead ball. It loses this much a second,
# in log.
_DAWDLING_RATE = 15.0
# Assumed: the chance that a hypothesis stops in a step, by phase. Few stop while a serve or landing
# is due, and a ball that is out of play is soon caught or lost.
_STOPPING = np.array([1e-4, 1e-4, 1e-4, 0.012, 0.3, 0.3])
# Assumed: once a landed ball is this many court lengths from the net, it may have passed the
# player, and the hypothesis stops with this chance. Else a winner is read as a ball that went out.
_PASSED_LENGTHS, _WINNER = 0.85, 0.1
# NumPy compares with an enum's member several times more slowly than with a plain number.
_TOSSED, _SERVED, _FLYING, _LANDED = map(
    int, (Phase.TOSSED, Phase.SERVED, Phase.FLYING, Phase.LANDED)
)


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

        `contacts` (n,) are rows of `NET_EVENTS`.
        """
        half, kept = drift(step_s / 2), np.ones(beliefs.mean.shape)
        kept[:, 3:] = NET_KEPT[contacts]
        slope = half * kept[:, None] @ drift(-step_s / 2)
        mean = np.matvec(slope, beliefs.mean) + half[:, VZ] * NET_HOP_M_S[contacts, None]
        sd = net_scatter(contacts, beliefs.mean[:, VELOCITY])
        change = mean[:, VELOCITY] - beliefs.mean[:, VELOCITY]
        beliefs.transform(mean, slope, half[:, 3:] * sd[:, None] ** 2 @ half[:, 3:].T)
        blur_in_time(beliefs, change, step_s)


@dataclass(frozen=True)
class _Step(Step):
    least: Floats
    """(n,), for each belief the least chance that makes an event worth a branch."""


class Rules:
    """A sport's rules and physics, as the branches of a search."""

    def __init__(self, profile: Profile) -> None:
        self._sport, self._habits = profile.sport, profile.habits
        # Beside a table the ball falls on; beside a court it bounces all the same.
        self._is_raised = profile.sport.court.height_m > 0
        self._net_heights_m = net_heights_m(profile)
        mean, covariance = profile.priors["serve"].moments()
        self._serve_height_m = mean[Z] + 4 * np.sqrt(covariance[Z, Z])
        volley_rate = _VOLLEY_RATE * profile.sport.allows_volleys
        self._hit_rates = np.array([_SERVE_RATE, 0, volley_rate, 0, _KNOCK_RATE, _KNOCK_RATE])
        self._motion = Motion(profile)
        self._launches = {
            EventType[name.upper()]: Launches(prior)
            for name, prior in profile.coarse_priors.items()
        }
        served = Phase.SERVED if profile.sport.serve_bounces > 1 else Phase.FLYING
        self._phase_after = {
            EventType.TOSS: Phase.TOSSED,
            EventType.SERVE: served,
            EventType.HIT: Phase.FLYING,
            EventType.FLYING: Phase.FLYING,
            EventType.LANDED: Phase.LANDED,
            EventType.KNOCK: Phase.LOOSE,
        }

    def openings(self, chances: dict[EventType, float], step_s: float) -> Beliefs:
        """Every way for a hypothesis to begin within the last step."""
        parts = []
        for kind, chance in chances.items():
            born, components = self._launches[kind].from_nowhere(step_s)
            born.mark(kind, self._phase_after[kind], Step(0, 0.0, step_s), components)
            born.weigh(chance)
            parts.append(born)
        return Beliefs.joined(parts)

    def stopping(self, beliefs: Beliefs) -> Floats:
        """(n,), the log chance that each hypothesis stops here."""
        has_passed = np.abs(beliefs.mean[:, Y]) > self._sport.court.length_m * _PASSED_LENGTHS
        is_winner = has_passed & (beliefs.phase == _LANDED)
        return np.log(np.where(is_winner, _WINNER, _STOPPING[beliefs.phase.astype(int)]))

    def fly(self, beliefs: Beliefs, step_s: float) -> None:
        """Carry the beliefs a step on, whatever is in the way."""
        self._motion.fly(beliefs, step_s)
        is_dawdling = beliefs.mean[:, VY] * -beliefs.end < _DRIBBLE_M_S
        beliefs.score[is_dawdling & _is_due(beliefs)] -= _DAWDLING_RATE * step_s

    def branch(self, beliefs: Beliefs, now: Step, floor: float) -> list[Beliefs]:
        """The beliefs after a step if nothing happened in it; then all else that may have.

        Branches that would score below the floor are not made.
        """
        step = _Step(
            now.number, now.t_s, now.length_s, np.exp(np.minimum(floor - beliefs.score, 0))
        )
        branches = [
            *self._net_contacts(beliefs, step),
            *self._bounces(beliefs, step),
            *self._hits(beliefs, step),
        ]
        court, margin_m = self._sport.court, self._habits.margin_m
        reach_m = court.length_m / 2 + 2 * _POOR_CAMERA * margin_m
        is_long = beliefs.end * beliefs.mean[:, Y] + beliefs.sd(Y) < -reach_m
        beliefs.phase[is_long & (beliefs.phase == _FLYING)] = Phase.SPENT
        beliefs.score[beliefs.mean[:, Z] < -court.height_m - 4 * margin_m] = -np.inf
        return [beliefs, *branches]

    def _net_contacts(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also takes the chance of a contact from the beliefs that fly on."""
        y, sd, travel = beliefs.mean[:, Y], beliefs.sd(Y), beliefs.mean[:, VY] * step.length_s
        chance = np.abs(ndtr(y / sd) - ndtr((y - travel) / sd)) * (beliefs.phase == _FLYING)
        if chance.max() < _RARE:
            return
        fall_m = beliefs.mean[:, VZ] * (step.length_s / 2)
        chance *= ndtr((self._net_heights_m[0, 1] + fall_m - beliefs.mean[:, Z]) / beliefs.sd(Z))
        chance *= beliefs.since_s < step.t_s - 1.5 * step.length_s
        rows = (chance > np.maximum(step.least, _RARE)).nonzero()[0].repeat(len(NET_EVENTS))
        if len(rows):
            met, contacts = beliefs[rows], np.arange(len(rows)) % len(NET_EVENTS)
            share = met.restrict(Y, np.minimum(travel[rows], 0), np.maximum(travel[rows], 0))
            met.weigh(share * met.restrict(Z, *self._net_heights_m[contacts].T + fall_m[rows]) / 2)
            met.mark(NET_EVENTS[contacts], np.where(contacts, Phase.SPENT, Phase.FLYING), step)
            self._motion.meet_net(met, contacts, step.length_s)
            yield met
        beliefs.weigh(1 - (1 - _THROUGH_THE_NET) * chance)

    def _chance_inside(self, beliefs: Beliefs) -> Floats:
        """(n,), that each ball came down on the table or inside the court."""
        court, margin_m = self._sport.court, self._habits.margin_m
        ago_s = (self._sport.ball_radius_m - beliefs.mean[:, Z]) / np.maximum(
            -beliefs.mean[:, VZ], 1
        )
        place = beliefs.mean[:, (X, Y)] - beliefs.mean[:, (VX, VY)] * np.maximum(ago_s, 0)[:, None]
        inside_m = [court.width_m / 2, court.length_m / 2] - np.abs(place)
        margins_m = margin_m * np.array([1, _POOR_CAMERA])[:, None, None]
        sd = np.sqrt(beliefs.covariance[:, (X, Y), (X, Y)] + margins_m**2)
        return [1 - _POOR_SHARE, _POOR_SHARE] @ ndtr((inside_m + margins_m) / sd).prod(axis=2)

    def _bounces(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also keeps the beliefs that fly on above the surface."""
        level_m, sd = self._motion.levels_m(beliefs), beliefs.sd(Z)
        chance = ndtr((level_m - beliefs.mean[:, Z]) / sd)
        if chance.max() < _RARE:
            return
        # One that was already well below the top is passing beside the table.
        lowest_m = level_m + 2 * step.length_s * beliefs.mean[:, VZ]
        chance *= (lowest_m < level_m) & (beliefs.mean[:, Z] + 2 * sd > lowest_m)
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
            both.weigh(both.restrict(Z, low_m, high_m))
            yield from self._land(Beliefs(both.rows[:count]), is_due[rows], step)
            beliefs.rows[rows], chance[rows] = both.rows[count:], 0.0
        beliefs.weigh(1 - chance)

    def _land(self, under: Beliefs, is_due: Bools, step: _Step) -> Iterator[Beliefs]:
        """What becomes of balls that have come down to the surface; `is_due` is (n,)."""
        is_on_table = self._is_raised & (self._motion.levels_m(under) > 0)
        inside = np.where(is_due | is_on_table, self._chance_inside(under), 1.0)
        wide = (is_due & (inside < 1 - _RARE)).nonzero()[0]
        if len(wide):
            missed = under[wide]
            missed.weigh(1 - inside[wide])
            missed.phase[:] = Phase.SPENT
            if not self._is_raised:
                missed.mark(EventType.BOUNCE, Phase.LOOSE, step)
                self._motion.bounce(missed)
            yield missed
        is_good = is_due & ((under.mean[:, Y] * under.end > 0) == (under.phase == _SERVED))
        is_brisk = under.mean[:, VY] * -under.end > _DRIBBLE_M_S
        is_usual = is_good & is_brisk & (under.since_s < step.t_s - 1.5 * step.length_s)
        under.weigh(inside * np.where(is_due & ~is_usual, _ODD_BOUNCE, 1))
        under.mark(EventType.BOUNCE, np.where(is_good, under.phase + 1, Phase.LOOSE), step)
        self._motion.bounce(under)
        yield under

    def _chance_of_hit(self, beliefs: Beliefs, step: _Step) -> Floats:
        """(n,), that a racket met each ball in this step."""
        phases = beliefs.phase.astype(int)
        rate = self._hit_rates[phases]
        is_landed = phases == _LANDED
        if is_landed.any():
            waits = (step.t_s - beliefs.since_s[is_landed]) / self._habits.wait_s
            rate[is_landed] = np.interp(waits, *_RETURN_RATES) / self._habits.wait_s
        is_on_own_half = (phases == _FLYING) & (beliefs.mean[:, Y] * beliefs.end > 0)
        is_tossed = phases == _TOSSED
        if is_tossed.any():
            is_up = (beliefs.mean[:, VZ] > 1) | (beliefs.mean[:, Z] > self._serve_height_m)
            rate[is_tossed & is_up] = 0.0
            rate[is_tossed & (step.t_s - beliefs.since_s < _SHORTEST_TOSS_S)] *= _HALF_SEEN_TOSS
        return -np.expm1(-step.length_s * rate * ~is_on_own_half)

    def _hits(self, beliefs: Beliefs, step: _Step) -> Iterator[Beliefs]:
        """Also takes the chance of a hit from the beliefs that fly on."""
        chance = self._chance_of_hit(beliefs, step)
        rows = (chance > step.least).nonzero()[0]
        rows = rows[np.argsort(-beliefs.score[rows] - np.log(chance[rows]))[:_HITTERS]]
        kinds = _HIT_BY_PHASE[beliefs.phase[rows].astype(int)]
        for kind in map(EventType, set(kinds.tolist())):
            chosen = rows[kinds == kind]
            parents = beliefs[chosen]
            parents.weigh(chance[chosen])
            if kind == EventType.HIT:
                parents.end[:] *= -1
            elif kind == EventType.KNOCK:
                parents.end[:] = np.where(parents.mean[:, Y] > 0, 1, -1)
            children, components = self._launches[kind].branch(
                parents, step.least[chosen] / chance[chosen] * _ANY_STYLE, step.length_s
            )
            children.mark(kind, self._phase_after[kind], step, components)
            self._launches[kind].strike(children, components, step.length_s)
            yield children
        beliefs.weigh(1 - chance)


def _is_due(beliefs: Beliefs) -> Bools:
    """(n,), where the rules wait for a bounce."""
    return (beliefs.phase == _SERVED) | (beliefs.phase == _FLYING)


rules_of = lru_cache(maxsize=8)(Rules)
