"""Rallies and changes of the scoreboard on one clock, each with what it says by itself."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import Sport
from tt3d.match.annotating import AnnotatedRally
from tt3d.match.board import board_rules, changes, points_between, with_trusted_marker
from tt3d.match.identity import by_looks
from tt3d.match.outcomes import decided_s, served_from, verdict_chance, winning_end
from tt3d.match.pauses import weigh_pauses
from tt3d.match.practice import is_short, pass_odds, warm_up_odds
from tt3d.match.replays import replay_ratios
from tt3d.match.rules import Tally
from tt3d.match.score.likelihoods import Pause, SeenRally, SeenScore

RALLIES_OF_A_GAME = 11

# Odds against a rally being a point: of one that looks like any other, of a replay before its
# signs are weighed, and of lets.
_USUAL_ODDS = 0.02
_REPLAY_ODDS = 0.1
_UNSEEN_LET_ODDS = 0.06
_SEEN_LET_ODDS = 5.0
_KEPT_BY_THE_USER_ODDS = 0.005
# Likelihood ratios for no point, by the board.
_BEFORE_THE_MATCH = 1000.0
_STOOD_THROUGH_NEXT_RALLY = 30.0
# A stroke that looks like a serve may be a pass, or the return of a serve that was hidden.
_WRONG_SERVER = 0.02
_WRONG_DOUBTFUL_SERVER = 0.2
# A cut to a camera across the table can turn the world half a turn: ends swap, but no game ends.
_LEAST_TURN_CHANCE = 0.002

# The share of points that are missed, and with a board the chance of each in a pause with room.
_MISSED = 0.05
_MISSED_WITH_A_BOARD = 0.1
_MISSED_IN_NO_TIME = 0.003
_ROOM_FOR_A_POINT_S = (2.0, 8.0)
_MOST_MISSED = 3
# A point leaves a board that is in the picture unchanged about this seldom.
_UNCOUNTED = 0.01
# From the last hit until the board changes. A video with enough points gives its own figure.
_USUAL_LAG_S = 5.0
_SHORTEST_LAG_S = 2.0
_LAGS_TO_LEARN_FROM = 5
# One score that outlasts more rallies than this is a board that nobody keeps.
_MOST_RALLIES_AT_A_SCORE = 8
_MOST_RALLIES_AT_THE_ONLY_SCORE = 2
# The operator gives a point to the wrong player, or gives one for a let.
_OPERATOR_SLIP = 0.001
_SLIP_IF_TAKEN_BACK = 0.3
_SLIP_IN_A_CORRECTION = 1e-4
# The rules can mend a misread point, but nothing in a short video would mend the games.
_SURE_DIGITS = 0.85
# A first score that changes this soon was left over from a point before the video.
_LEFTOVER_S = 3.0
# The weights of a jump to one particular score: back, by a point, forward in a video that jumps
# at every change, and after a verdict of the user's, which the board need not share.
_JUMP_BACK, _JUMP_BY_A_POINT, _JUMP_FORWARD, _JUMP_AFTER_A_VERDICT = 1e-6, 1e-7, 0.013, 0.02
_LEAST_JUMP_SHARE = 0.002
_HIGHLIGHTS_JUMP_SHARE = 0.3


@dataclass(frozen=True)
class Event:
    """A rally, by its place, or a new score on the board, with the pause before it."""

    rally: int | None
    score: SeenScore | None
    pause: Pause
    free_s: tuple[float, float]
    """From the end of the event before until its own start."""


class Timeline:
    """All that was seen of one match, before the rules are asked.

    `rallies` has an entry for each item, and `scores` a reading for each change of the board. A
    board that is only a decoration has none. No point was missed in the stretches of `pauses_s`.
    """

    def __init__(
        self,
        items: Sequence[AnnotatedRally],
        readings: Sequence[BoardReading],
        sport: Sport,
        pauses_s: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.items, self._pauses_s = items, pauses_s
        self._found = found = [item.rally for item in items]
        self._times_s = np.array([decided_s(rally) for rally in found])
        self._rules = board_rules(readings)
        shown = changes(readings) if sport.scoring else []
        ratios = replay_ratios(found, readings if shown else ())
        self.scores = with_trusted_marker(self._kept_scores(shown, ratios), self._rules)
        if shown and not self.scores:
            ratios = replay_ratios(found, ())
        self._gained = [points_between(a, b, self._rules) for a, b in pairwise(self.scores)]
        self._lag_s = _USUAL_LAG_S

        passes = np.array([pass_odds(r) if sport.scoring else 0.0 for r in found])
        by_board, is_early = self._weigh_by_board(ratios)
        replays = np.where(ratios > 1, _REPLAY_ODDS * ratios, 0.0)
        is_kept = np.array([item.is_kept or not item.rally.strokes for item in items], bool)
        self._timing = weigh_pauses(found, np.where(is_kept, 0.0, passes + replays))
        odds = by_board * ((_USUAL_ODDS + passes) * self._timing.no_point + replays)
        warm_up = warm_up_odds(found) if sport.scoring else np.zeros(len(found))
        self.is_live = is_kept | ((odds < 1) & ~is_early & (warm_up < 1))
        """(rallies,), whether each was probably played for real."""
        self.looks_replayed = (ratios > 1) & (odds > 1)
        self.looks_passed = passes * self._timing.no_point > _USUAL_ODDS
        self.rallies = [
            self._seen_rally(i, float(odds[i]), float(by_board[i]), float(warm_up[i]))
            for i in range(len(items))
        ]
        self._jump_share = self._share_of_jumps()
        self.events = self._events()

    @property
    def is_highlights(self) -> bool:
        """Whether the video skips so many points that it cannot be said to miss one."""
        return self._jump_share > _HIGHLIGHTS_JUMP_SHARE

    @property
    def knows_the_games(self) -> bool:
        """Whether the board's games were read surely, or it has none and shows a game's start."""
        return not self.scores or any(
            score.confidence >= _SURE_DIGITS and (score.games or sum(score.points or ()) <= 1)
            for score in self.scores
        )

    def by_kits(self, anchor: int) -> Floats:
        """Give each rally's chance that whoever stands at -Y in rally `anchor` stands at +Y."""
        looks, live = np.full(len(self.items), 0.5), np.flatnonzero(self.is_live)
        if len(live):
            looks[live] = by_looks(
                [self._found[i] for i in live], int(np.searchsorted(live, anchor))
            )
        return looks

    def turn_chance(self, a_at_plus: Floats) -> float:
        """Tell how often this video's cameras turn the world, by swaps that games do not explain.

        A board that lags by whole points looks like turns too, so without kits it takes a game.
        """
        leanings = np.sign(a_at_plus - 0.5)
        if not leanings.any() and len(leanings) >= RALLIES_OF_A_GAME:
            leanings = self._service_leanings()
        swaps = np.count_nonzero(np.diff(leanings[leanings != 0]))
        return max(_LEAST_TURN_CHANCE, (swaps - 1) / (len(leanings) or 1) - 1 / RALLIES_OF_A_GAME)

    def _seen_rally(self, i: int, odds: float, by_board: float, warm_up: float) -> SeenRally:
        item, rally = self.items[i], self._found[i]
        doubt = 1 - (1.0 if rally.evidence.serve_chance is None else rally.evidence.serve_chance)
        wrong_server = _WRONG_SERVER + _WRONG_DOUBTFUL_SERVER * doubt
        lean = (1 - 2 * wrong_server) * (served_from(rally) or 0)
        if item.verdict == "let":
            return SeenRally(0.5, 1.0, _KEPT_BY_THE_USER_ODDS, can_be_point=False, server_lean=lean)
        if item.verdict or not rally.strokes:
            return SeenRally(0.5 + (item.winning_end or 0) / 2, server_lean=lean)
        end = winning_end(rally)
        won_at_plus = 0.5 + (verdict_chance(rally) - 0.5) * end if end else 0.5
        may_be_let = served_from(rally) and is_short(rally)
        let = _SEEN_LET_ODDS if rally.is_let else _UNSEEN_LET_ODDS if may_be_let else 0.0
        let *= by_board * self._timing.let[i]
        if item.is_kept:
            odds, warm_up = _KEPT_BY_THE_USER_ODDS, 0.0
        elif rally.is_let and self.looks_replayed[i]:
            odds *= _SEEN_LET_ODDS
        return SeenRally(won_at_plus, let, odds, warm_up, server_lean=lean)

    def _kept_scores(self, scores: Sequence[BoardReading], ratios: Floats) -> list[BoardReading]:
        """The scores, with any that froze cut short; none if the board is only a decoration."""
        is_point = np.array([not (r.is_let or pass_odds(r) > 1) for r in self._found], bool)
        times_s = self._times_s[is_point & (ratios == 1)]
        counts = [np.count_nonzero((s.start_s <= times_s) & (times_s <= s.end_s)) for s in scores]
        if len(scores) == 1 and counts[0] > _MOST_RALLIES_AT_THE_ONLY_SCORE:
            return []
        return [
            replace(score, end_s=score.start_s + _SHORTEST_LAG_S)
            if count > _MOST_RALLIES_AT_A_SCORE and not _opens_match(score)
            else score
            for score, count in zip(scores, counts, strict=True)
        ]

    def _weigh_by_board(self, ratios: Floats) -> tuple[Floats, Bools]:
        """The ratios for no point by when the board moves, and which precede the match."""
        scores, times_s = self.scores, self._times_s
        if not scores:
            return np.ones(len(times_s)), np.zeros(len(times_s), bool)
        at = np.searchsorted([score.start_s for score in scores], times_s, side="right") - 1
        stood_s = np.where(at >= 0, np.array([score.end_s for score in scores])[at] - times_s, 0)
        moves_on = (stood_s > 0) & (at < len(scores) - 1)
        if np.count_nonzero(moves_on) >= _LAGS_TO_LEARN_FROM:
            self._lag_s = max(float(np.median(stood_s[moves_on])), _SHORTEST_LAG_S)
        is_early = self._before_the_match()
        by_board = np.where(is_early, _BEFORE_THE_MATCH, 1.0)
        by_board /= np.where(moves_on, self._still_lagging(stood_s), 1.0)
        is_play = np.array([bool(served_from(r)) and not is_short(r) for r in self._found], bool)
        plays_s = np.append(times_s[is_play & (ratios == 1)], np.inf)
        next_play_s = plays_s[np.searchsorted(plays_s, times_s, side="right")]
        by_board *= np.where(times_s + stood_s > next_play_s, _STOOD_THROUGH_NEXT_RALLY, 1.0)
        return by_board, is_early

    def _still_lagging(self, seconds: Floats | float) -> Floats:
        """The chance that a point is not yet on the board so long after its last hit."""
        return np.clip(np.exp(2 - 2 * np.maximum(seconds, 0) / self._lag_s), _UNCOUNTED, 1.0)

    def _before_the_match(self) -> Bools:
        """Which rallies come before all the points that the board's first score counts."""
        first, times_s = self.scores[0], self._times_s
        if not (first.points and (first.games == (0, 0) or _opens_match(first))):
            return np.zeros(len(times_s), bool)
        are_lets = np.array([rally.is_let for rally in self._found], bool)
        played_s = times_s[(times_s < first.start_s) & ~are_lets]
        counted_s = np.append(played_s, first.start_s)[-1 - sum(first.points) :]
        return times_s < counted_s[0] - _SHORTEST_LAG_S * (len(counted_s) == 1)

    def _share_of_jumps(self) -> float:
        """Of the board's changes, those that skip points which it had no time to count unseen."""
        jumps = [
            gained is not None
            and gained > 1
            and (
                gained > _MOST_MISSED
                or after.start_s - before.end_s < (gained - 1) * _ROOM_FOR_A_POINT_S[0]
            )
            for gained, (before, after) in zip(self._gained, pairwise(self.scores), strict=True)
        ]
        return sum(jumps) / max(len(jumps), 1)

    def _events(self) -> list[Event]:
        times = [(t_s, True, i) for i, t_s in enumerate(self._times_s.tolist())]
        times += [(score.start_s, False, i) for i, score in enumerate(self.scores)]
        events: list[Event] = []
        busy_until_s, last_rally, has_verdict = np.inf, None, False
        for t_s, is_rally, i in sorted(times):
            start_s, end_s = (
                (self._found[i].start_s, self._found[i].end_s) if is_rally else (t_s, t_s)
            )
            free_s = min(busy_until_s, start_s), start_s
            pause = self._pause(free_s, i if is_rally else None) if events else Pause()
            if is_rally:
                events.append(Event(i, None, pause, free_s))
                last_rally, has_verdict = i, has_verdict or self.items[i].verdict == "won"
            else:
                events.append(
                    Event(None, self._seen_score(i, last_rally, has_verdict), pause, free_s)
                )
                has_verdict = False
            busy_until_s = max(busy_until_s, end_s) if len(events) > 1 else end_s
        return events

    def _pause(self, free_s: tuple[float, float], rally: int | None) -> Pause:
        from_s, until_s = free_s
        new_game = 1.0 if rally is None else float(self._timing.new_game[rally])
        if any(
            min(b, until_s) - max(a, from_s) > (until_s - from_s) / 2 for a, b in self._pauses_s
        ):
            return Pause(new_game=new_game)
        if rally is not None and self._shown_at(until_s):
            # What the board has not counted by now, it counts at its next change.
            return Pause(new_game=_UNCOUNTED)
        counts = np.arange(1, _MOST_MISSED + 1)
        room = np.interp((until_s - from_s) / counts, _ROOM_FOR_A_POINT_S, (0.0, 1.0))
        if rally is not None and not self.scores:
            missed = _MISSED ** counts[:2] * self._timing.missed[rally]
            at_a_break = _MISSED ** counts[:2] * np.maximum(room[:2], _MISSED_IN_NO_TIME / _MISSED)
            return Pause(tuple(missed), tuple(np.minimum(at_a_break, missed)), new_game)
        missed = np.maximum(room * _MISSED_WITH_A_BOARD**counts, _MISSED_IN_NO_TIME / counts**2)
        return Pause(tuple(missed), tuple(missed), new_game)

    def _seen_score(self, i: int, last_rally: int | None, has_verdict: bool) -> SeenScore:
        score, lagging = self.scores[i], 0.0
        if last_rally is not None:
            ended_s = self._times_s[last_rally]
            was_hidden = i == 0 or self.scores[i - 1].end_s < ended_s
            # An operator catches up before the next point is played.
            was_hidden &= not np.any((ended_s < self._times_s) & (self._times_s < score.end_s))
            share = 0.5 if was_hidden else _UNCOUNTED
            lagging = share * float(self._still_lagging(score.end_s - ended_s))
        elif i == 0 and len(self.scores) > 1 and score.end_s - score.start_s < _LEFTOVER_S:
            lagging = 0.5 * bool(np.all(self._times_s > score.end_s))
        gained = self._gained[i - 1] if i else 0
        slipped = _SLIP_IN_A_CORRECTION if gained is None else _OPERATOR_SLIP
        if i < len(self._gained) and self._gained[i] is None:
            slipped = _SLIP_IF_TAKEN_BACK
        jump = _JUMP_BACK if gained is None else _JUMP_BY_A_POINT
        if gained and gained > 1:
            jump = _JUMP_FORWARD * max(self._jump_share, _LEAST_JUMP_SHARE)
        return SeenScore(score, slipped, lagging, _JUMP_AFTER_A_VERDICT if has_verdict else jump)

    def _shown_at(self, t_s: float) -> BoardReading | None:
        i = bisect_right(self.scores, t_s, key=lambda score: score.start_s) - 1
        return self.scores[i] if i >= 0 and t_s <= self.scores[i].end_s else None

    def _service_leanings(self) -> Floats:
        """The end of the match's first server in each rally by the board's count; 0 if unknown."""
        leanings = np.zeros(len(self._found))
        for i, rally in enumerate(self._found):
            score = self._shown_at(self._times_s[i])
            if score and score.points and self.is_live[i]:
                server = Tally(0, score.games or (0, 0), score.points).server(self._rules)
                leanings[i] = (served_from(rally) or 0) * (1 - 2 * server)
        return leanings


def _opens_match(score: BoardReading) -> bool:
    return score.points == (0, 0) and score.games in (None, (0, 0))
