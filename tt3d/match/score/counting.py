"""Counts one match: who stands where, who won each rally, the score, and what is no point.

The model knows two sides. This module gives them the letters A and B, brings in what the user said
in terms of those letters, and turns probabilities into what is shown.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from itertools import pairwise

import numpy as np

from tt3d.domain.annotations import MatchDetails
from tt3d.domain.errors import InputError
from tt3d.domain.match_format import GAME_POINTS, MatchFormat, Points, parse_result
from tt3d.domain.rally import End, Score, point_without_3d
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.sport import Sport
from tt3d.match.annotating import AnnotatedRally
from tt3d.match.identity import follow_player
from tt3d.match.outcomes import decided_s, opposite, served_from, winning_end, with_winner
from tt3d.match.practice import is_short
from tt3d.match.results import Entry, LeftOut, Question
from tt3d.match.score.beliefs import Belief, Beliefs, Inference
from tt3d.match.score.formats import choose_model, suspected_handicaps
from tt3d.match.score.likelihoods import LET, NO_POINT, Model, SeenRally
from tt3d.match.score.questions import find_questions
from tt3d.match.score.timeline import Event, Timeline

SURE = 0.96
"""The least probability of a score that is given as sure."""
_LIKELY = 0.8
"""The same for a winner or a server that only the rest of the match shows."""
# One serve with a marker, or one verdict with a change of the score, gives about 0.88.
_LIKELY_ROWS = 0.75
_DENYING_ROWS = 0.99
# A result is one of many that the play allows, which costs about this much of the log evidence for
# each game. One that costs the margin more than that is less likely than a typing error.
_RESULT_COST, _RESULT_MARGIN = 1.5, 8.0

# Of a point without 3D: enough for a serve, a long rally and the board's lag.
_LONGEST_POINT_S = 20.0
_SHORTEST_POINT_S = 1.5
_SHORTEST_PIECE_S, _BETWEEN_LOOKS_S = 1.2, 0.5
# Of the usual time from one rally to the next. With less room, the point was edited out.
_LEAST_ROOM_SHARE = 0.45
# When the board is taken off before it changes, the point was over about then.
_AFTER_THE_BOARD_S = 3.0
# Keeps a point apart from its neighbours, so that a time names only one of them.
_MARGIN_S = 0.1


@dataclass(frozen=True)
class Count:
    """One match as it was counted. Scores are of A and B."""

    entries: list[Entry]
    """One for each item, and then the points that the board counted and no rally shows."""
    has_board: bool
    a_row: Row | None
    row_chance: float
    """The probability that the board's rows are tied to the right players."""
    format: MatchFormat | None
    questions: tuple[Question, ...]
    unfound_s: tuple[tuple[float, float], ...]
    result: tuple[Points, ...] = ()
    """The user's, if it fits the play and the play shows whose points stand first."""
    result_fits: bool = True
    stops_short: bool = False
    """Whether the video ends before the user's result is reached."""


def is_doubtful(winner_chance: float | None) -> bool:
    """Tell whether a point's winner is too unsure for the score after it to be given as sure."""
    return winner_chance is not None and winner_chance < SURE


def count_match(
    items: Sequence[AnnotatedRally],
    readings: Sequence[BoardReading],
    sport: Sport,
    details: MatchDetails,
    pauses_s: Sequence[tuple[float, float]] = (),
) -> Count:
    """Weigh the rallies, the board and the user's word together. No item is a dropped one."""
    count = _count(items, readings, sport, details, pauses_s)
    # A winner that was given by name moves with the player, if their end turns out to be the other.
    placed = [replace(i, a_end=e.rally.a_end) for i, e in zip(items, count.entries, strict=False)]
    if any(one.winning_end != item.winning_end for one, item in zip(placed, items, strict=True)):
        return _count(placed, readings, sport, details, pauses_s)
    return count


def _count(
    items: Sequence[AnnotatedRally],
    readings: Sequence[BoardReading],
    sport: Sport,
    details: MatchDetails,
    pauses_s: Sequence[tuple[float, float]],
) -> Count:
    timeline = Timeline(items, readings, sport, pauses_s)
    counter = _Counter(timeline, sport, details)
    if timeline.scores and any(item.score for item in items):
        counter.find_ends(uses_set_scores=False)
        shifted = counter.shifted_to_set_scores(readings)
        counter = _Counter(Timeline(items, shifted, sport, pauses_s), sport, details)
    counter.find_ends()
    if counter.is_overruled():
        counter.hold_ends()
    return counter.count()


class _Counter:
    """The first pass finds the ends. A second one follows if the user overruled them."""

    def __init__(self, timeline: Timeline, sport: Sport, details: MatchDetails) -> None:
        self._timeline, self._items, self._details = timeline, timeline.items, details
        self._is_scored = sport.scoring is not None
        self._result: tuple[Points, ...] = ()
        self._result_fits = True
        self._a_ends: list[End] = []
        self._is_swapped: list[bool] = []
        self._a_side: Row = 0
        self._row_chance = 1.0
        self._beliefs: Beliefs

    def find_ends(self, uses_set_scores: bool = True) -> None:
        """Infer with A at `a_end` in the match's first rally, or where the user's details say."""
        items, details = self._items, self._details
        if not items:
            self._beliefs, self._a_side = self._infer([]), details.a_row or 0
            return
        anchor = int(self._timeline.is_live.argmax())
        end = items[0].rally.a_end
        if details.a_end:
            away_s = [abs(decided_s(item.rally) - details.at_s) for item in items]
            held = [i.rally.start_s <= details.at_s <= i.rally.end_s for i in items]
            anchor, end = held.index(True) if any(held) else int(np.argmin(away_s)), details.a_end
        self._anchor_at(anchor, end, uses_set_scores)
        first = next((i for i in range(len(items)) if not self._left_out(i)), anchor)
        unswapped = (
            opposite(self._a_ends[first]) if items[first].is_swapped else self._a_ends[first]
        )
        if not details.a_end and unswapped != end:
            self._anchor_at(first, end, uses_set_scores)

    def is_overruled(self) -> bool:
        """Tell whether the user's swaps, or A's row of the board, go against the ends found."""
        given = self._details.a_row if self._timeline.scores and self._items else None
        is_other_row = given is not None and (given != self._a_side or not self._is_tied)
        return is_other_row or any(self._is_swapped)

    def shifted_to_set_scores(self, readings: Sequence[BoardReading]) -> Sequence[BoardReading]:
        """Give the board's readings with each difference from a set score carried on.

        It is carried in points until the board's game ends, and in games for good. A board that
        differs and is tied to nobody is of no use.
        """
        pairs = [
            (decided_s(item.rally), belief.score, item.score)
            for item, belief in zip(self._items, self._beliefs.rallies, strict=True)
            if item.score and belief.score
        ]
        a_row = self._details.a_row
        if a_row is None and not self._is_tied:
            return readings if all(s in (given, given.mirrored) for _, s, given in pairs) else []
        is_second = self._a_side if a_row is None else a_row
        shifts = [(t_s, s, given.mirrored if is_second else given) for t_s, s, given in pairs]
        if all(shown == given for _, shown, given in shifts):
            return readings
        shifted = []
        for reading in readings:
            earlier = [shift for shift in shifts if shift[0] < reading.start_s]
            shifted.append(_shifted(reading, *earlier[-1][1:]) if earlier else reading)
        return shifted

    def hold_ends(self) -> None:
        """Infer again, with A at the ends that were found and swapped."""
        given = self._details.a_row if self._timeline.scores else None
        # If all the play denies the user's row, the ends were mixed up throughout. The count holds.
        is_denied = given not in (None, self._a_side) and self._row_chance > _DENYING_ROWS
        rallies = []
        for seen, end, item in zip(self._timeline.rallies, self._a_ends, self._items, strict=True):
            if is_denied and not any(self._is_swapped):
                won_at_plus = seen.won_at_plus if item.verdict else 1 - seen.won_at_plus
                seen = replace(seen, won_at_plus=won_at_plus, server_lean=-seen.server_lean)
            held = replace(
                seen, a_end=end, a_at_plus=float(end == 1), a_row=given, score=item.score
            )
            rallies.append(held)
        self._beliefs = self._infer(rallies)
        chance = self._beliefs.a_is_second
        self._a_side, self._row_chance = 1 if chance > 0.5 else 0, max(chance, 1 - chance)

    def count(self) -> Count:
        """Decide what is shown."""
        timeline, beliefs, is_counted = self._timeline, self._beliefs, self._is_counted()
        reasons = [self._left_out(i) for i in range(len(self._items))]
        if reasons and all(reason in ("pass", "warm-up") for reason in reasons):
            # A clip of one point may not show its serve.
            reasons[int(np.argmax([belief.is_point for belief in beliefs.rallies]))] = None
        first_scored = self._first_scored()
        entries = []
        for i, (item, belief) in enumerate(zip(self._items, beliefs.rallies, strict=True)):
            shown = belief if i >= first_scored else replace(belief, score=None)
            shown = shown if timeline.knows_the_games else replace(shown, score_chance=0.0)
            entry = self._entry(item, self._a_ends[i], shown)
            entries.append(_as_left_out(entry, reasons[i]) if reasons[i] else entry)
        unfound_s = []
        for event, unseen in zip(timeline.events, beliefs.unseen, strict=True):
            if unseen and timeline.scores:
                entries += (points := self._missing_points(event, unseen))
                listed_s = [(point.rally.start_s, point.rally.end_s) for point in points]
                unfound_s += listed_s or self._shown_without_rally(event)
        is_given = self._details.a_row is not None
        mirrored = abs(beliefs.result_is_mirrored - self._a_side)
        is_placed = self._is_tied and max(mirrored, 1 - mirrored) >= SURE
        found = beliefs.format if is_counted else None
        if found and self._a_side:
            found = replace(found, handicap=found.handicap[::-1])
        return Count(
            entries,
            bool(timeline.scores),
            self._a_side if timeline.scores and self._is_tied else None,
            1.0 if is_given else self._row_chance,
            found or (self._details.format if self._is_scored else None),
            find_questions(timeline, beliefs, is_counted, bool(self._result)),
            tuple(unfound_s),
            tuple(game[::-1] if mirrored > 0.5 else game for game in self._result if is_placed),
            self._result_fits,
            beliefs.stops_short > 0.5,
        )

    @property
    def _is_tied(self) -> bool:
        return self._row_chance >= _LIKELY_ROWS

    def _anchor_at(self, anchor: int, end: End, uses_set_scores: bool) -> None:
        items, timeline = self._items, self._timeline
        # A swap that holds at the anchor only exchanges the letters.
        end = opposite(end) if items[anchor].is_swapped else end
        self._is_swapped = [item.is_swapped != items[anchor].is_swapped for item in items]
        looks = timeline.by_kits(anchor) if end == -1 else 1 - timeline.by_kits(anchor)
        rallies = [replace(s, a_at_plus=p) for s, p in zip(timeline.rallies, looks, strict=True)]
        rallies[anchor] = replace(rallies[anchor], a_end=end)
        for i, item in enumerate(items):
            if item.score and uses_set_scores:
                score = item.score.mirrored if self._is_swapped[i] else item.score
                rallies[i] = replace(rallies[i], score=score)
        self._beliefs = beliefs = self._infer(rallies)
        self._a_side = 1 if beliefs.a_is_second > 0.5 else 0
        at_plus = [abs(belief.first_at_plus - self._a_side) for belief in beliefs.rallies]
        if timeline.scores:
            points = [belief.is_point + 1e-3 for belief in beliefs.rallies]
            self._row_chance = float(np.average([max(p, 1 - p) for p in at_plus], weights=points))
        if not self._is_tied:
            at_plus = [belief.a_at_plus for belief in beliefs.rallies]
        followed = zip(follow_player(at_plus, anchor, end), self._is_swapped, strict=True)
        self._a_ends = [opposite(end) if is_swapped else end for end, is_swapped in followed]

    def _infer(self, rallies: Sequence[SeenRally]) -> Beliefs:
        """With the user's result, unless the play is far better explained without it."""
        timeline, chosen = self._timeline, self._details.format
        if not self._is_scored:
            unscored = [replace(seen, score=None) for seen in rallies]
            return Inference(Model({}, 0.0), timeline, unscored).beliefs()
        suspected = [] if chosen or timeline.scores else suspected_handicaps(timeline)
        free = Inference(choose_model(chosen, timeline.scores, (), suspected), timeline, rallies)
        text = self._details.result if rallies else None
        for result in _meanings(text, chosen) if text else ():
            model = choose_model(chosen, timeline.scores, result, suspected)
            bound = Inference(model, timeline, rallies)
            if free.log_evidence - bound.log_evidence < _RESULT_COST * len(result) + _RESULT_MARGIN:
                beliefs = bound.beliefs()
                if 2 * sum(belief.score is not None for belief in beliefs.rallies) > len(rallies):
                    self._result, self._result_fits = result, True
                    return beliefs
        self._result, self._result_fits = (), not text
        return free.beliefs()

    def _is_counted(self) -> bool:
        return any(
            belief.score for belief in self._beliefs.rallies[self._first_scored() :]
        ) or bool(self._timeline.scores)

    def _first_scored(self) -> int:
        """From which rally on the count holds. Short excerpts fit a count from 0-0 by chance.

        So it has to reach a game point, or to meet a board, a result or a score in mid-game.
        """
        items, beliefs = self._items, self._beliefs
        if self._timeline.scores or self._result or not beliefs.format:
            return 0
        place = next((i for i, item in enumerate(items) if item.score), len(items))
        near_the_end = beliefs.format.game_points - 1
        is_confirmed = (
            place < len(items) and not beliefs.rallies[place].is_before_the_match
        ) or any(
            belief.score and (any(belief.score.games) or max(belief.score.points) >= near_the_end)
            for belief in beliefs.rallies[:place]
        )
        return 0 if is_confirmed else place

    def _left_out(self, i: int) -> LeftOut | None:
        item, belief, timeline = self._items[i], self._beliefs.rallies[i], self._timeline
        if item.is_kept or not item.rally.strokes or belief.is_point > 0.5:
            return None
        if timeline.looks_replayed[i] and not belief.is_before_the_match:
            return "replay"
        is_let = belief.outcomes[LET] > belief.outcomes[NO_POINT]
        if belief.is_before_the_match and not (is_let and timeline.is_live[i]):
            return "warm-up"
        # A board that stands through a rally which looks like any other does not say why.
        is_pass = timeline.looks_passed[i] or not (timeline.scores or served_from(item.rally))
        return "pass" if is_pass and not is_let and self._is_scored else None

    def _entry(self, item: AnnotatedRally, a_end: End, belief: Belief) -> Entry:
        rally = item.rally if item.rally.a_end == a_end else item.rally.with_a_at(a_end)
        first_end = opposite(a_end) if self._a_side else a_end
        # While the board's rows are not tied, only what holds for either row is known.
        first_won = (
            belief.outcomes[0] / belief.is_point if self._is_tied and belief.is_point else 0.5
        )
        at_plus = max(0.5 + (first_won - 0.5) * first_end, belief.won_at_plus, key=_certainty)
        end, is_let = winning_end(rally) if rally.winner else None, False
        if item.verdict:
            end, is_let = replace(item, a_end=a_end).winning_end, item.verdict == "let"
            at_plus = float(end == 1)
        elif belief.is_point > 0.5:
            likelier: End = 1 if at_plus > 0.5 else -1
            end = likelier if end or _certainty(at_plus) >= _LIKELY else None
        elif not item.is_kept or rally.is_let:
            end, is_let = None, bool(served_from(rally)) and is_short(rally)

        score = belief.score and (belief.score.mirrored if self._a_side else belief.score)
        score = score if score and (self._is_tied or score == score.mirrored) else None
        serves = belief.first_serves if score and self._is_tied else 0.5
        server = (
            (first_end if serves > 0.5 else opposite(first_end))
            if _certainty(serves) >= _LIKELY
            else None
        )
        sure = item.score or (score if belief.score_chance >= SURE else None)
        rally = replace(rally, is_let=is_let, score=sure, likely_score=None if sure else score)
        chance = None if end is None else 0.5 + (at_plus - 0.5) * end
        rally = with_winner(rally, end, server)
        return Entry(
            rally,
            item.sources,
            None,
            item.corrections,
            winner_chance=chance,
            is_swapped=item.is_swapped,
        )

    def _shown_without_rally(self, event: Event) -> list[tuple[float, float]]:
        """When the score before this new one stood, if an edit may have kept its point's end."""
        from_s, until_s = event.free_s
        shown = [s for s in self._timeline.scores if event.score and from_s <= s.start_s < until_s]
        is_short_piece = shown and _SHORTEST_PIECE_S < until_s - from_s < _LONGEST_POINT_S
        return [(from_s - _BETWEEN_LOOKS_S, until_s - _MARGIN_S)] if is_short_piece else []

    def _missing_points(self, event: Event, unseen: Sequence[Belief]) -> list[Entry]:
        """The points that the board counted in a pause, if the video has room for them."""
        timeline, (from_s, until_s) = self._timeline, event.free_s
        starts_s = [
            item.rally.start_s
            for item, live in zip(self._items, timeline.is_live, strict=True)
            if live
        ]
        usual_s = np.median(np.diff(starts_s)) if len(starts_s) > 2 else 0.0
        least_s = max(_SHORTEST_POINT_S, _LEAST_ROOM_SHARE * min(usual_s, _LONGEST_POINT_S))
        if timeline.is_highlights or until_s - from_s < least_s * len(unseen):
            return []
        earlier = [s.end_s for s in timeline.scores if event.score and s.start_s < until_s]
        if earlier and earlier[-1] > from_s + _AFTER_THE_BOARD_S * len(unseen):
            until_s = min(until_s, earlier[-1] + _AFTER_THE_BOARD_S)
        from_s = max(from_s, until_s - _LONGEST_POINT_S * len(unseen))
        borders_s = np.linspace(from_s, until_s, len(unseen) + 1).tolist()
        entries = []
        for (start_s, end_s), belief in zip(pairwise(borders_s), unseen, strict=True):
            point = point_without_3d(round(start_s + _MARGIN_S, 2), round(end_s - _MARGIN_S, 2))
            a_end: End = 1 if abs(belief.first_at_plus - self._a_side) > 0.5 else -1
            entries.append(self._entry(AnnotatedRally(point), a_end, belief))
        return entries


def _meanings(text: str, chosen: MatchFormat | None) -> list[tuple[Points, ...]]:
    """The results that a text can stand for. "7, -9, 4" does not say how long a game is."""
    results = []
    for match_format in [chosen] if chosen else [None, MatchFormat(GAME_POINTS[-1])]:
        with suppress(InputError):
            results.append(parse_result(text, match_format))
    return list(dict.fromkeys(results))


def _certainty(chance: float) -> float:
    return max(chance, 1 - chance)


def _as_left_out(entry: Entry, reason: LeftOut | None) -> Entry:
    rally = replace(entry.rally, is_let=False, score=None, likely_score=None)
    return replace(entry, rally=with_winner(rally, None), left_out=reason, winner_chance=None)


def _shifted(reading: BoardReading, shown: Score, given: Score) -> BoardReading:
    """As the board would read if it had shown `given` in place of `shown`."""
    by_games, by_points = np.subtract(astuple(given), astuple(shown)).tolist()
    is_same_game = reading.games in (None, shown.games)

    def moved(counts: Points | None, by: Sequence[int]) -> Points | None:
        return counts and (max(counts[0] + by[0], 0), max(counts[1] + by[1], 0))

    points = moved(reading.points, by_points) if is_same_game else reading.points
    return replace(reading, games=moved(reading.games, by_games), points=points, server=None)
