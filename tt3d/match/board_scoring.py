"""Ends, winners and the score of one match that has a scoreboard."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import expit

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally, Score, point_without_3d
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Scoring
from tt3d.match.chain import build_chain
from tt3d.match.evidence import starting_chances
from tt3d.match.identity import by_looks, follow_players
from tt3d.match.inference import Belief, Inference, sure_end
from tt3d.match.outcomes import served_from, winning_end, with_winner
from tt3d.match.rulings import Ruling, count_on
from tt3d.match.suspicion import Suspicion, is_short
from tt3d.match.tally import LOVE_ALL
from tt3d.match.timeline import Event, Timeline

LeftOut: TypeAlias = Literal["replay", "warm-up"]

# One serve marker is enough, even against the ball's verdict; the two together are far above it.
_SURE_OF_THE_ROWS = 0.75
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


class BoardScorer:
    """`scores` has one reading for each change of the board, and `readings` all of them."""

    def __init__(
        self,
        rallies: Sequence[Rally],
        scores: Sequence[BoardReading],
        readings: Sequence[BoardReading],
        rules: Scoring,
    ) -> None:
        self._rallies, self._scores, self._chain = rallies, scores, build_chain(rules)
        self._doubt = Suspicion(rallies, scores, readings)
        self._timeline = Timeline(rallies, scores, self._doubt, rules)

    def count(self, rulings: Sequence[Ruling], given_row: Row | None) -> Counted:
        """`given_row` is A's row of the board, if the user said which it is."""
        a_row, beliefs = self._weigh(self._rallies, self._looks(), rulings, (0, 1))
        chances = [belief.a_at_plus for belief in self._of_rallies(beliefs)]
        rallies = list(map(Ruling.swap, rulings, follow_players(self._rallies, chances)))
        if given_row not in (None, a_row) or any(ruling.is_swapped for ruling in rulings):
            a_at_plus = np.array([float(rally.a_end == 1) for rally in rallies])
            rows: tuple[Row, ...] = (0, 1) if given_row is None else (given_row,)
            a_row, beliefs = self._weigh(rallies, a_at_plus, rulings, rows)
        own = self._of_rallies(beliefs)
        left_out = self._left_out(own, rulings)
        rallies = list(map(_decided, rallies, own, rulings))
        missing = [
            point
            for event, belief in zip(self._timeline.events, beliefs, strict=True)
            for point in self._missing(event, belief.missed)
        ]
        counted = count_on([*rallies, *missing], [*rulings, *[Ruling()] * len(missing)])
        return Counted(counted[: len(rallies)], left_out, counted[len(rallies) :], a_row)

    def _looks(self) -> Floats:
        """(rallies,), the chance that A stands at +Y."""
        looks = np.full(len(self._rallies), 0.5)
        if live := [i for i, is_suspect in enumerate(self._doubt.is_suspect) if not is_suspect]:
            looks[live] = by_looks([self._rallies[i] for i in live])
        return looks

    def _weigh(
        self,
        rallies: Sequence[Rally],
        a_at_plus: Floats,
        rulings: Sequence[Ruling],
        rows: Sequence[Row],
    ) -> tuple[Row | None, list[Belief]]:
        """A's row is the one that explains the servers and the winners far better."""
        # A board that shows no games cannot say how many came before the video.
        has_games = any(score.games for score in self._scores)
        start = starting_chances(rallies[0].a_end, has_games, self._chain)
        steps = (self._timeline.steps(a_at_plus, row, rulings, self._chain) for row in rows)
        tried = [Inference(own, start, self._chain) for own in steps]
        evidence = np.array([inference.log_evidence for inference in tried])
        best = int(evidence.argmax())
        beliefs = tried[best].beliefs()
        if len(rows) == 1 or expit(np.ptp(evidence)) >= _SURE_OF_THE_ROWS:
            return rows[best], beliefs
        return None, [_for_either_row(belief) for belief in beliefs]

    def _of_rallies(self, beliefs: Sequence[Belief]) -> list[Belief]:
        pairs = zip(self._timeline.events, beliefs, strict=True)
        by_index = {event.index: belief for event, belief in pairs if event.is_rally}
        return [by_index[i] for i in range(len(self._rallies))]

    def _left_out(self, beliefs: Sequence[Belief], rulings: Sequence[Ruling]) -> list[LeftOut | None]:
        first_point = next((i for i, belief in enumerate(beliefs) if belief.is_point > 0.5), 0)
        reasons: list[LeftOut | None] = []
        for i, (belief, ruling) in enumerate(zip(beliefs, rulings, strict=True)):
            is_out = belief.is_point <= 0.5 and not (ruling.is_restored or ruling.verdict)
            is_out = is_out and bool(self._rallies[i].strokes)
            is_suspect = is_out and self._doubt.is_suspect[i]
            may_be_let = self._rallies[i].is_let and self._rallies[i].end_s > self._scores[0].start_s
            if is_out and belief.score == LOVE_ALL and not may_be_let and (is_suspect or i < first_point):
                reasons.append("warm-up")
            else:
                reasons.append("replay" if is_suspect and self._doubt.looks_replayed[i] else None)
        return reasons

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
            point = replace(point, a_end=1 if belief.a_at_plus > 0.5 else -1, score=belief.score)
            points.append(with_winner(point, sure_end(belief.won_at_plus), belief.serving_end))
        return points


def _for_either_row(belief: Belief) -> Belief:
    """What holds whichever row is A's."""
    score = belief.score
    is_level = score is not None and score == Score(score.games[::-1], score.points[::-1])
    return replace(
        belief,
        won_at_plus=0.5,
        score=score if is_level else None,
        serving_end=None,
        missed=tuple(map(_for_either_row, belief.missed)),
    )


def _decided(rally: Rally, belief: Belief, ruling: Ruling) -> Rally:
    if belief.is_point > 0.5 or ruling.is_restored:
        # Where the board leaves it open, the ball's verdict stands unless the rest speaks against it.
        by_ball = winning_end(rally) if rally.winner else None
        is_denied = belief.is_point > 0.5 and (belief.won_at_plus - 0.5) * (by_ball or 0) < 0
        by_board = sure_end(belief.won_at_plus) if belief.is_point > 0.5 else None
        end, is_let = by_board or (None if is_denied else by_ball), False
    else:
        end, is_let = None, bool(served_from(rally)) and is_short(rally)
    decided = with_winner(replace(rally, is_let=is_let, score=belief.score), end, belief.serving_end)
    return ruling.overrule(decided)
