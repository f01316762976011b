"""The search itself: step by step, keep the likeliest few beliefs about the ball."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from math import log

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import End
from tt3d.physics.flight import POSITION
from tt3d.physics.profiles import Profile
from tt3d.trajectory.hypothesis import Event, EventType, Hypothesis, Phase
from tt3d.trajectory.observations import Noise, Observations, local_timings_s
from tt3d.trajectory.search.background import judge_background
from tt3d.trajectory.search.beliefs import Beliefs, Step, Surprise
from tt3d.trajectory.search.rules import rules_of
from tt3d.trajectory.visibility import NearPlayer, edge_planes, hides_a_player, is_in_view

# Faster video is thinned to about this step, so a second costs the same at any frame rate.
STEP_S = 0.037
# A hypothesis may start this long before its ball is first seen: players hide their hits.
HIDDEN_S = 0.3
# It is longer where a player is out of the picture.
OUT_OF_VIEW_S = 0.7
# That many steady, moving observations have to follow.
_FEWEST_MOVING = 3

# The chance that a detection in play is not the ball: after a jump, or in a smooth run of the
# ball's. Shoes and other balls come in runs too, so one stray is often followed by another.
_STRAY_AFTER_JUMP, _STRAY_IN_RUN, _STRAY_AGAIN = 0.1, 0.005, 0.75
# The filter is linearised and its camera is not perfect, so it allows this much more noise.
_SLACK_PX, _SLACK_S = 0.7, 0.0015
# Beyond this squared Mahalanobis distance, an observation can only be a stray.
_GATE = 40.0
# An observation that is this much likelier the ball, in log, is not also tried as a stray.
_CLEARLY = 5.0
# The log chance, a second, that a ball in play stays unseen inside the picture.
_UNSEEN_PER_S = -3.0
# Where the near player usually stands in the way, a ball loses this share less by being unseen.
_BEHIND_A_PLAYER = 0.6
# A toss starts where the hand has just shown the ball, so it is not made to compete with the
# background's knowing that too: the background's log density is capped at this.
_OUT_OF_A_HAND = -9.0
# Where play and a loose ball fit equally well, play is the better guess: log odds an observation.
_LOOSE_PER_OBSERVATION = -0.3
# By phase, what a belief loses for each better one of its phase when there is no room for all.
# Otherwise the many variants of one guess, above all of a loose ball, crowd out other guesses.
_CROWDING = np.array([0.5, 0.3, 0.25, 0.3, 0.8, 0.8])


def schedule(t_s: Floats, start_s: float, end_s: float, hidden_s: float) -> tuple[Floats, Ints]:
    """Gives the times (k,) of the steps, and the row of `t_s` (n,) at each (k,), or -1."""
    frame_s = float(np.median(np.diff(t_s))) if len(t_s) > 1 else STEP_S
    step_s = frame_s * round(STEP_S / frame_s) if frame_s < STEP_S else frame_s
    step_s /= max(round(step_s / STEP_S), 1)
    lead_in = int(min(t_s[0] - start_s, hidden_s) / step_s + 0.5)
    times, rows = list(t_s[0] + step_s * np.arange(-lead_in, 1)), [*lead_in * [-1], 0]
    while times[-1] + 0.55 * step_s <= end_s:
        due_s = times[-1] + step_s
        first, last = np.searchsorted(t_s, [due_s - 0.55 * step_s, due_s + 0.55 * step_s])
        row = first + int(np.abs(t_s[first:last] - due_s).argmin()) if last > first else -1
        times.append(t_s[row] if row >= 0 else due_s)
        rows.append(row)
    return np.array(times), np.array(rows)


def motion_follows(times_s: Floats, moving_s: Floats, hidden_s: float) -> Bools:
    """Tells at which times (k,) a hypothesis is worth starting, so that dead time costs little."""
    first, last = np.searchsorted(moving_s, [times_s, times_s + hidden_s + _FEWEST_MOVING * STEP_S])
    return last - first >= _FEWEST_MOVING


@dataclass(slots=True)
class _Node:
    parent: int
    kind: EventType
    """NOTHING where a hypothesis stops."""
    phase: Phase
    end: float
    t_s: float
    step_s: float
    before: Floats
    """(9,), the ball at `t_s` had this event not happened."""
    score: float


class History:
    """A tree of events whose root, node 0, is the start of the track."""

    def __init__(self) -> None:
        self._nodes = [_Node(0, EventType.NOTHING, Phase.LOOSE, 1, 0.0, 0.0, np.empty(0), 0.0)]

    def record(self, beliefs: Beliefs, step: Step) -> None:
        """Enter the events of this step."""
        rows = beliefs.kind.nonzero()[0]
        if len(rows) == 0:
            return
        new = beliefs[rows]
        beliefs.node[rows] = len(self._nodes) + np.arange(len(rows))
        beliefs.kind[:] = EventType.NOTHING
        notes = np.array([new.node, new.kind, new.phase, new.end], dtype=int).T.tolist()
        self._nodes += [
            _Node(node, kind, phase, end, step.t_s, step.length_s, before, score)
            for (node, kind, phase, end), before, score in zip(
                notes, new.before.copy(), new.score.tolist(), strict=True
            )
        ]

    def stop(self, beliefs: Beliefs, row: int, t_s: float) -> int:
        """End one belief's hypothesis, and give the node from which later hypotheses can start."""
        parent, phase = int(beliefs.node[row]), Phase(int(beliefs.phase[row]))
        state, score = beliefs.mean[row].copy(), float(beliefs.score[row])
        self._nodes.append(_Node(parent, EventType.NOTHING, phase, 1, t_s, 0.0, state, score))
        return len(self._nodes) - 1

    def hypotheses(self, node: int) -> list[Hypothesis]:
        """The hypotheses on the way from the root to a node, in order."""
        path = [self._nodes[node]]
        while node:
            node = path[-1].parent
            path.append(self._nodes[node])
        hypotheses: list[Hypothesis] = []
        events: list[Event] = []
        opening = 0.0
        for this, following in pairwise(reversed(path)):
            if this.kind == EventType.NOTHING or this.phase == Phase.LOOSE:
                opening = this.score
                continue
            t_s = this.t_s - this.step_s / 2
            end: End = 1 if this.end > 0 else -1
            events.append(Event(EventType(this.kind), t_s, end, following.before, following.t_s))
            if following.kind == EventType.NOTHING or following.phase == Phase.LOOSE:
                # A ball that becomes loose has bounced where it may not, or was knocked away.
                phase = following.phase if following.kind == EventType.NOTHING else Phase.SPENT
                stop_s = following.t_s - following.step_s
                hypotheses.append(
                    Hypothesis(tuple(events), stop_s, Phase(phase), following.score - opening)
                )
                events = []
        return hypotheses


@dataclass(frozen=True, eq=False)
class Setting:
    """What a search may assume of its track."""

    openings: dict[EventType, float]
    """The chance, in any step, that a hypothesis begins in each way."""
    first_openings: dict[EventType, float]
    """The same in the first step, where the track may have cut into play."""
    idle_per_observation: float
    """The log chance that an observation belongs to no hypothesis."""
    cut_short: float
    """The chance that the track ends while a landing is due, over that of any other moment."""
    width: int
    """How many beliefs are kept."""
    depth: float
    """How far, in log probability, a belief may fall behind the best."""
    branching_depth: float
    """The same for a new event."""


@dataclass(frozen=True, eq=False)
class _Seen:
    """One observation, with its entries of the `Background`."""

    projection: Floats
    """(3, 4)."""
    background: float
    steady: float
    noise: Noise


@lru_cache(maxsize=16)
def _openings(profile: Profile, setting: Setting) -> tuple[Beliefs, Beliefs]:
    rules = rules_of(profile)
    return rules.openings(setting.openings, STEP_S), rules.openings(setting.first_openings, 0.0)


def _needs_observation(beliefs: Beliefs) -> Bools:
    """A hit may be hidden, but an unseen toss would only be a cheap way to open with a serve."""
    return (beliefs.kind == int(EventType.TOSS)) | (beliefs.kind == int(EventType.KNOCK))


class _Search:
    def __init__(self, profile: Profile, setting: Setting, player: NearPlayer | None) -> None:
        self._rules, self._setting = rules_of(profile), setting
        self._openings, self._first_openings = _openings(profile, setting)
        self._best_opening = self._openings.score.max()
        self._history, self._player = History(), player
        self._edges: Floats = np.zeros((4, 4))
        self._beliefs = Beliefs.blank(0)
        # The best explanation with no play under way. Scores are over the background's.
        self._idle_score, self._idle_node = 0.0, 0

    def step(self, step: Step, seen: _Seen | None, edges: Floats, may_open: bool) -> None:
        """Move on by a step, and keep the best of all that may have happened.

        `edges` (4, 4) are the picture's, as `edge_planes` gives them.
        """
        self._edges = edges
        flown, best, gains = self._beliefs, self._idle_score, None
        if len(flown):
            self._rules.fly(flown, step.length_s)
            # While the leaders explain the observation well, few events are worth trying.
            gains = self._gains(flown, seen) if seen else None
            gain = np.maximum(*gains[1:]) if gains else 0.0
            best += self._setting.idle_per_observation if seen else 0.0
            best = max(best, (flown.score + gain).max())
        beliefs = self._branch(step, best - self._setting.branching_depth, may_open)
        if seen:
            self._see(
                beliefs, *(gains if gains and beliefs is flown else self._gains(beliefs, seen))
            )
        else:
            unseen = _UNSEEN_PER_S * step.length_s * self._visible(beliefs)
            beliefs.score[:] += np.where(_needs_observation(beliefs), -np.inf, unseen)
            self._beliefs = beliefs[self._best(beliefs.score, beliefs.keys(), beliefs.phase)]
        self._history.record(self._beliefs, step)

    def _visible(self, beliefs: Beliefs) -> Floats:
        """(n,), from 0 for a ball that cannot be seen to 1 for one in plain view."""
        points_m = beliefs.mean[:, POSITION]
        cover = _BEHIND_A_PLAYER * self._player.cover(points_m) if self._player else 0.0
        return is_in_view(self._edges, points_m) * (1 - cover)

    def _branch(self, step: Step, floor: float, may_open: bool) -> Beliefs:
        parts = self._rules.branch(self._beliefs, step, floor) if len(self._beliefs) else []
        step_s = step.length_s
        if may_open and (step_s == 0 or self._idle_score + self._best_opening > floor):
            born = Beliefs((self._openings if step_s else self._first_openings).rows.copy())
            born.score[:] += self._idle_score
            born.node[:] = self._idle_node
            born.move_event(step)
            parts.append(born)
        return Beliefs.joined(parts) if len(parts) > 1 else (parts or [self._beliefs])[0]

    def _gains(self, beliefs: Beliefs, seen: _Seen) -> tuple[Surprise, Floats, Floats]:
        """What each belief gains (n,) if the observation is the ball, and if it is a stray."""
        surprise = Surprise(beliefs, seen.projection, seen.noise)
        gain = np.where(surprise.distance < _GATE, surprise.score - seen.background, -np.inf)
        gain += _LOOSE_PER_OBSERVATION * (beliefs.phase == int(Phase.LOOSE))
        is_new_toss = beliefs.kind == int(EventType.TOSS)
        gain += is_new_toss * max(seen.background - _OUT_OF_A_HAND, 0)
        first_stray = seen.steady * _STRAY_IN_RUN + (1 - seen.steady) * _STRAY_AFTER_JUMP
        followed = (beliefs.doubted == 0) * self._visible(beliefs)
        stray = followed * log(first_stray) + (1 - followed) * log(_STRAY_AGAIN)
        return surprise, gain, stray + self._setting.idle_per_observation

    def _see(self, beliefs: Beliefs, surprise: Surprise, gain: Floats, stray: Floats) -> None:
        doubters = ((gain < stray + _CLEARLY) & ~_needs_observation(beliefs)).nonzero()[0]
        rows = np.concatenate([np.arange(len(beliefs)), doubters])
        scores = np.concatenate([beliefs.score + gain, (beliefs.score + stray)[doubters]])
        keys = 2 * beliefs.keys()[rows] + (np.arange(len(rows)) >= len(beliefs))
        self._idle_score += self._setting.idle_per_observation
        kept = self._best(scores, keys, beliefs.phase[rows])
        self._beliefs = beliefs[rows[kept]]
        self._beliefs.score[:] = scores[kept]
        self._beliefs.doubted[:] = is_doubted = kept >= len(beliefs)
        surprise.update(self._beliefs, rows[kept], ~is_doubted)

    def _best(self, scores: Floats, keys: Ints, phases: Floats) -> Ints:
        """The rows worth keeping, one for each key; all three arrays are (n,)."""
        floor = max(scores.max(initial=-np.inf), self._idle_score) - self._setting.depth
        order = np.argsort(-scores)[: np.count_nonzero(scores > floor)]
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
        if len(order) > self._setting.width:
            groups = phases[order].astype(int)
            counts = np.eye(len(Phase))[groups].cumsum(axis=0)
            ranks = counts[np.arange(len(order)), groups]
            order = order[np.argsort(ranks * _CROWDING[groups] - scores[order])]
        return order[: self._setting.width]

    def stop_best(self, t_s: float, is_last: bool) -> None:
        """Let the best hypothesis stop here, if that beats having none."""
        beliefs = self._beliefs
        if len(beliefs) == 0:
            return
        stopping = self._rules.stopping(beliefs)
        if is_last:
            stopping = np.where(beliefs.phase >= Phase.LANDED, 0, log(self._setting.cut_short))
        scores = beliefs.score + stopping
        row = int(scores.argmax())
        if scores[row] > self._idle_score:
            self._idle_score, self._idle_node = scores[row], self._history.stop(beliefs, row, t_s)

    def hypotheses(self) -> list[Hypothesis]:
        """Those of the best explanation."""
        return self._history.hypotheses(self._idle_node)


def find_hypotheses(
    observations: Observations,
    cameras: CameraTrack,
    span_s: tuple[float, float],
    noise: Noise,
    profile: Profile,
    setting: Setting,
) -> list[Hypothesis]:
    """Finds the chains of flights, under the rules, that best explain a span's observations."""
    profile = profile.for_search
    timings_s = np.hypot(local_timings_s(observations, noise), _SLACK_S)
    noise = replace(noise, position_px=np.hypot(noise.position_px, _SLACK_PX))
    hidden_s = OUT_OF_VIEW_S if hides_a_player(cameras, profile.sport) else HIDDEN_S
    times_s, rows = schedule(observations.t_s, *span_s, hidden_s)
    edges = edge_planes(cameras, times_s)
    used, timings_s = observations[rows[rows >= 0]], timings_s[rows[rows >= 0]]
    background = judge_background(used, noise, profile.sport, timings_s)
    noises = (Noise(noise.position_px, timing_s) for timing_s in timings_s.tolist())
    seen = map(_Seen, used.projections, background.scores, background.steady, noises)
    may_open = motion_follows(times_s, used.t_s[background.is_moving], hidden_s) | (
        setting.idle_per_observation < 0
    )
    player = NearPlayer(cameras, profile.sport.court)
    search = _Search(profile, setting, player if player.hides_the_table else None)
    # A first step of no length marks a track that may have cut into play.
    steps_s = np.diff(times_s, prepend=max(times_s[0] - STEP_S, span_s[0]))
    steps_s[0] *= steps_s[0] > STEP_S * 0.99
    for number, (t_s, step_s) in enumerate(zip(times_s.tolist(), steps_s.tolist(), strict=True)):
        observed = next(seen) if rows[number] >= 0 else None
        search.step(Step(number, t_s, step_s), observed, edges[number], bool(may_open[number]))
        search.stop_best(t_s, is_last=t_s == times_s[-1])
    return search.hypotheses()
