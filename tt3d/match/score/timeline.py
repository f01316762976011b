"""Rallies and changes of the scoreboard on one clock, as steps of the model of the rules."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Scoring
from tt3d.match.corrections import Ruling
from tt3d.match.outcomes import served_from, winning_end
from tt3d.match.replays import Suspicion, decided_s
from tt3d.match.rules import Tally
from tt3d.match.score.inference import NO_POINT, Step
from tt3d.match.score.likelihoods import board_fit, rally_fit, turn_chance, verdict_weights
from tt3d.match.score.readings import points_between
from tt3d.match.score.states import Chain

# On real points the ball's verdict is wrong about one time in ten.
_WRONG_VERDICT = 0.12
# The user's winner always stands, but a board that keeps to another one still gives the score.
_RULING_OFF_THE_BOARD = 0.02
# Each point that a pause with room for it may hide. An edited video skips points in no time.
_MISSED = 0.1
_MISSED_IN_NO_TIME = 0.003
_ROOM_FOR_A_POINT_S = (2.0, 8.0)
_MOST_MISSED = 3
# A point leaves a board that is in the picture unchanged about this seldom.
_UNCOUNTED = 0.01
# The operator gives a point to the wrong player, or gives one for a let.
_OPERATOR_SLIP = 0.001
_SLIP_IF_TAKEN_BACK = 0.3
_SLIP_IN_A_CORRECTION = 1e-4
# A first score that changes this soon was left over from a point before the video.
_LEFTOVER_S = 3.0
_LEAST_JUMP = 0.002
# A jump goes a little way forward far more often than to any score at all.
_FORWARD_JUMPS = 30.0
_HIGHLIGHTS_JUMP_SHARE = 0.3
# Many boards never show a match's last point, but a long video stops there far more often than
# at any other one score.
_ENDS_WITH_A_GAME = 50.0
_RALLIES_OF_A_GAME = 11


@dataclass(frozen=True)
class Event:
    """A rally or a new score, by its place among its kind, and the free time before it."""

    is_rally: bool
    index: int
    free_s: tuple[float, float]


class Timeline:
    """`scores` has one reading for each change of the board."""

    def __init__(
        self,
        rallies: Sequence[Rally],
        scores: Sequence[BoardReading],
        doubt: Suspicion,
        rules: Scoring,
    ) -> None:
        self._rallies, self._scores, self._doubt, self._rules = rallies, scores, doubt, rules
        self._gained = [points_between(a, b, rules) for a, b in pairwise(scores)]
        jumps = [gained is not None and gained > _MOST_MISSED for gained in self._gained]
        self._jump_share = sum(jumps) / max(len(jumps), 1)
        times = [(decided_s(rally), True, i) for i, rally in enumerate(rallies)]
        times += [(score.start_s, False, i) for i, score in enumerate(scores)]
        self.events: list[Event] = []
        busy_until_s = np.inf
        for t_s, is_rally, i in sorted(times):
            start_s, end_s = (rallies[i].start_s, rallies[i].end_s) if is_rally else (t_s, t_s)
            self.events.append(Event(is_rally, i, (min(busy_until_s, start_s), start_s)))
            busy_until_s = max(busy_until_s, end_s) if len(self.events) > 1 else end_s

    @property
    def is_highlights(self) -> bool:
        """Whether the video skips so many points that it cannot be said to miss one."""
        return self._jump_share > _HIGHLIGHTS_JUMP_SHARE

    def steps(
        self, a_at_plus: Floats, a_row: Row, rulings: Sequence[Ruling], chain: Chain
    ) -> list[Step]:
        """One for each event, and perhaps one for the video's end.

        `a_at_plus` (rallies,) is the chance that A stands at +Y.
        """
        turn = turn_chance(a_at_plus - 0.5)
        # A board that lags by whole points looks like turns too, so it takes a game to tell.
        if len(self._rallies) >= _RALLIES_OF_A_GAME and np.all(a_at_plus == 0.5):
            turn = turn_chance(self._service_leanings())
        steps: list[Step] = []
        last_rally = None
        for event in self.events:
            i = event.index
            if event.is_rally:
                step = self._rally_step(i, a_at_plus[i], rulings[i], chain)
                step, last_rally = replace(step, turn=turn), i
            else:
                step = self._score_step(i, last_rally, a_row, chain)
            steps.append(replace(step, missed=self._missed(event)) if steps else step)
        if len(self._rallies) >= _RALLIES_OF_A_GAME:
            is_between_games = (chain.points == 0).all(axis=0)
            steps.append(Step(1.0 + _ENDS_WITH_A_GAME * is_between_games, NO_POINT))
        return steps

    def _rally_step(self, i: int, a_at_plus: float, ruling: Ruling, chain: Chain) -> Step:
        rally, odds = self._rallies[i], self._doubt.no_point_odds[i]
        # Who serves in a warm-up, and where the players stand in a replay, says nothing.
        is_telling = not self._doubt.is_suspect[i] or ruling.verdict
        fit = rally_fit(rally, a_at_plus, chain) if is_telling else np.ones(len(chain.start))
        if ruling.verdict == "let":
            return Step(fit, NO_POINT)
        if ruling.verdict == "won" or not rally.strokes:
            won = verdict_weights(ruling.winning_end, _RULING_OFF_THE_BOARD)
            return Step(fit, (*won, _UNCOUNTED / 2))
        # Halved, since a verdict is one of two that a rally which is no point may seem to have.
        end = None if ruling.verdict else winning_end(rally)
        return Step(fit, (*verdict_weights(end, _WRONG_VERDICT), odds / 2 if end else odds))

    def _score_step(self, i: int, last_rally: int | None, a_row: Row, chain: Chain) -> Step:
        score, lagging = self._scores[i], 0.0
        if last_rally is not None:
            ended_s = decided_s(self._rallies[last_rally])
            was_hidden = i == 0 or self._scores[i - 1].end_s < ended_s
            share = 0.5 if was_hidden else _UNCOUNTED
            lagging = share * self._doubt.still_lagging(score.end_s - ended_s)
        elif i == 0 and len(self._scores) > 1 and score.end_s - score.start_s < _LEFTOVER_S:
            lagging = 0.5
        slipped = _SLIP_IN_A_CORRECTION if i and self._gained[i - 1] is None else _OPERATOR_SLIP
        if i < len(self._gained) and self._gained[i] is None:
            slipped = _SLIP_IF_TAKEN_BACK
        fit = board_fit(score, a_row, slipped, lagging, chain, self._rules)
        return Step(fit, NO_POINT, jump=self._jump(self._gained[i - 1]) if i else 0.0)

    def _jump(self, gained: int | None) -> float:
        """`gained` is how many points the board moved by, or None if it went back."""
        if gained is None:
            return _LEAST_JUMP
        if gained <= 1:
            return _LEAST_JUMP / _FORWARD_JUMPS
        return _FORWARD_JUMPS * max(self._jump_share, _LEAST_JUMP)

    def _missed(self, event: Event) -> tuple[float, ...]:
        from_s, until_s = event.free_s
        chances = []
        for count in range(1, _MOST_MISSED + 1):
            room = np.interp((until_s - from_s) / count, _ROOM_FOR_A_POINT_S, (0.0, 1.0))
            chances.append(max(room * _MISSED**count, _MISSED_IN_NO_TIME / count**2))
        is_watched = event.is_rally and self._shown_at(until_s) is not None
        return tuple(float(chance) * (_UNCOUNTED if is_watched else 1.0) for chance in chances)

    def _shown_at(self, t_s: float) -> BoardReading | None:
        i = bisect_right(self._scores, t_s, key=lambda score: score.start_s) - 1
        return self._scores[i] if i >= 0 and t_s <= self._scores[i].end_s else None

    def _service_leanings(self) -> Floats:
        """(rallies,), the end of the match's first server by the board's count; 0 if unknown."""
        leanings = np.zeros(len(self._rallies))
        for i, rally in enumerate(self._rallies):
            score = self._shown_at(decided_s(rally))
            if score and score.points and not self._doubt.is_suspect[i]:
                server = Tally(0, score.games or (0, 0), score.points).server(self._rules)
                leanings[i] = (served_from(rally) or 0) * (1 - 2 * server)
        return leanings
