"""Ends, winners and the score of one match that has a scoreboard."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import softmax

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally, point_without_3d
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Scoring
from tt3d.match.corrections import Ruling, count_on
from tt3d.match.identity import by_looks, follow_players
from tt3d.match.outcomes import served_from, winning_end, with_winner
from tt3d.match.replays import Suspicion, is_short
from tt3d.match.rules import LOVE_ALL, other
from tt3d.match.score.inference import Belief, Inference
from tt3d.match.score.states import build_chain
from tt3d.match.score.timeline import Event, Timeline

LeftOut: TypeAlias = Literal["replay", "warm-up"]

# One serve with a marker, or one verdict with a change of the score, gives about 0.88.
_LIKELY_ROWS = 0.75
# Of a point without 3D: enough for a serve, a long rally and the board's lag.
_LONGEST_POINT_S = 20.0
_SHORTEST_POINT_S = 1.5
# When the board is taken off before it changes, the point was over about then.
_AFTER_THE_BOARD_S = 3.0
# Keeps a point apart from its neighbours, so that a time names only one of them.
_MARGIN_S = 0.1


@dataclass(frozen=True)
class Counted:
    """The first two lists have an entry for each rally that was given."""

    rallies: list[Rally]
    left_out: list[LeftOut | None]
    missing: list[Rally] = field(default_factory=list)
    """Points that the board counted and no rally shows."""
    a_row: Row | None = None
    """None while nothing shows which row of the board is A's."""
    row_chance: float = 1.0
    """The probability of `a_row`."""


class BoardScorer:
    """`scores` has one reading for each change of the board, and `readings` all of them."""

    def __init__(
        self,
        rallies: Sequence[Rally],
        scores: Sequence[BoardReading],
        readings: Sequence[BoardReading],
        rules: Scoring,
    ) -> None:
        self._rallies, self._scores, self._rules = rallies, scores, rules
        self._chain = build_chain(rules)
        self._doubt = Suspicion(rallies, scores, readings)
        self._timeline = Timeline(rallies, scores, self._doubt, rules)

    def count(self, rulings: Sequence[Ruling], given_row: Row | None) -> Counted:
        """`given_row` is A's row of the board, if the user said which it is."""
        if not self._rallies:
            # Nobody was seen at either end, so either row can be A's.
            a_row, _, beliefs = self._weigh(np.empty(0), (), (given_row or 0,))
            return Counted([], [], self._all_missing(beliefs), a_row)
        looks = self._looks()
        a_row, chance, beliefs = self._weigh(looks, rulings, (0, 1))
        if a_row is None and np.any(looks != 0.5):
            # The kits were seen too seldom, but each rally's play may still say where a row stands.
            a_row, chance, beliefs = self._weigh(np.full(len(rulings), 0.5), rulings, (0,))
        left_out = self._left_out(self._of_rallies(beliefs), rulings)
        first = left_out.index(None) if None in left_out else 0
        if a_row is not None and self._of_rallies(beliefs)[first].a_at_plus > 0.5:
            a_row, beliefs = other(a_row), [_mirrored(belief) for belief in beliefs]
        chances = [0.5 if a_row is None else b.a_at_plus for b in self._of_rallies(beliefs)]
        chances[: first + 1] = [0.0] * (first + 1)
        rallies = list(map(Ruling.swap, rulings, follow_players(self._rallies, chances)))
        if given_row is not None or any(ruling.is_swapped for ruling in rulings):
            a_at_plus = np.array([float(rally.a_end == 1) for rally in rallies])
            rows: tuple[Row, ...] = (0, 1) if given_row is None else (given_row,)
            a_row, chance, beliefs = self._weigh(a_at_plus, rulings, rows)
        if a_row is None:
            beliefs = [_for_either_row(belief) for belief in beliefs]
        rallies = list(map(_decided, rallies, self._of_rallies(beliefs), rulings))
        missing = self._all_missing(beliefs)
        counted = count_on(
            [*rallies, *missing], [*rulings, *[Ruling()] * len(missing)], self._rules
        )
        return Counted(counted[: len(rallies)], left_out, counted[len(rallies) :], a_row, chance)

    def _looks(self) -> Floats:
        """(rallies,), the chance that A stands at +Y."""
        looks = np.full(len(self._rallies), 0.5)
        if live := [i for i, is_suspect in enumerate(self._doubt.is_suspect) if not is_suspect]:
            looks[live] = by_looks([self._rallies[i] for i in live])
        return looks

    def _weigh(
        self, a_at_plus: Floats, rulings: Sequence[Ruling], rows: Sequence[Row]
    ) -> tuple[Row | None, float, list[Belief]]:
        """A's row is the one that explains the servers and the winners far better, if any does."""
        rows = rows if np.any(a_at_plus != 0.5) else rows[:1]
        start = self._start()
        steps = (self._timeline.steps(a_at_plus, row, rulings, self._chain) for row in rows)
        tried = [Inference(own, start, self._chain) for own in steps]
        evidence = np.array([inference.log_evidence for inference in tried])
        best = int(evidence.argmax())
        beliefs = tried[best].beliefs()[: len(self._timeline.events)]
        if not self._rallies:
            return rows[best], 1.0, beliefs
        of_ends = np.mean([0.5 + abs(b.a_at_plus - 0.5) for b in self._of_rallies(beliefs)])
        chance = float(min(softmax(evidence)[best], of_ends))
        return rows[best] if chance >= _LIKELY_ROWS else None, chance, beliefs

    def _start(self) -> Floats:
        """(states,). Any score, but if the board shows no games, its first game is game one."""
        chain = self._chain
        if any(score.games for score in self._scores):
            return np.ones(len(chain.start))
        is_love_all = self._scores[0].points == (0, 0)
        return chain.start if is_love_all else (chain.games == 0).all(axis=0).astype(float)

    def _of_rallies(self, beliefs: Sequence[Belief]) -> list[Belief]:
        pairs = zip(self._timeline.events, beliefs, strict=True)
        by_index = {event.index: belief for event, belief in pairs if event.is_rally}
        return [by_index[i] for i in range(len(self._rallies))]

    def _left_out(
        self, beliefs: Sequence[Belief], rulings: Sequence[Ruling]
    ) -> list[LeftOut | None]:
        first_point = next((i for i, belief in enumerate(beliefs) if belief.is_point > 0.5), 0)
        reasons: list[LeftOut | None] = []
        for i, (rally, belief, ruling) in enumerate(
            zip(self._rallies, beliefs, rulings, strict=True)
        ):
            is_suspect = self._doubt.is_suspect[i]
            is_early = is_suspect or (i < first_point and not rally.is_let)
            if belief.is_point > 0.5 or ruling.is_restored or ruling.verdict or not rally.strokes:
                reasons.append(None)
            elif is_early and belief.score == LOVE_ALL:
                reasons.append("warm-up")
            else:
                reasons.append("replay" if is_suspect and self._doubt.looks_replayed[i] else None)
        return reasons

    def _all_missing(self, beliefs: Sequence[Belief]) -> list[Rally]:
        pairs = zip(self._timeline.events, beliefs, strict=True)
        return [point for event, belief in pairs for point in self._missing(event, belief.missed)]

    def _missing(self, event: Event, missed: Sequence[Belief]) -> list[Rally]:
        from_s, until_s = event.free_s
        if not event.is_rally and event.index:
            taken_off_s = self._scores[event.index - 1].end_s
            if taken_off_s > from_s + _AFTER_THE_BOARD_S * len(missed):
                until_s = min(until_s, taken_off_s + _AFTER_THE_BOARD_S)
        from_s = max(from_s, until_s - _LONGEST_POINT_S * len(missed))
        if self._timeline.is_highlights or until_s - from_s < _SHORTEST_POINT_S * len(missed):
            return []
        points = []
        borders_s = np.linspace(from_s, until_s, len(missed) + 1).tolist()
        for (start_s, end_s), belief in zip(pairwise(borders_s), missed, strict=True):
            point = point_without_3d(round(start_s + _MARGIN_S, 2), round(end_s - _MARGIN_S, 2))
            point = replace(point, a_end=1 if belief.a_at_plus > 0.5 else -1)
            points.append(_decided(point, belief, Ruling()))
        return points


def _mirrored(belief: Belief) -> Belief:
    """With the other player called A."""
    return replace(
        belief,
        won_by_a=1 - belief.won_by_a,
        a_at_plus=1 - belief.a_at_plus,
        a_serves=1 - belief.a_serves,
        score=belief.score and belief.score.mirrored,
        missed=tuple(map(_mirrored, belief.missed)),
    )


def _for_either_row(belief: Belief) -> Belief:
    """What holds whichever row is A's."""
    score = belief.score
    is_level = score is not None and score == score.mirrored
    return replace(
        belief,
        won_by_a=0.5,
        won_at_plus=0.5,
        a_at_plus=0.5,
        score=score if is_level else None,
        a_serves=0.5,
        missed=tuple(map(_for_either_row, belief.missed)),
    )


def _decided(rally: Rally, belief: Belief, ruling: Ruling) -> Rally:
    end, is_let = winning_end(rally) if rally.winner else None, False
    if belief.is_point > 0.5:
        # Where the board leaves it open, the ball's verdict stands unless the rest denies it.
        is_denied = (belief.won_at_plus - 0.5) * (end or 0) < 0
        end = belief.winning_end(rally.a_end) or (None if is_denied else end)
    elif not ruling.is_restored:
        end, is_let = None, bool(served_from(rally)) and is_short(rally)
    rally = replace(rally, is_let=is_let, score=belief.score)
    return ruling.overrule(with_winner(rally, end, belief.serving_end(rally.a_end)))
