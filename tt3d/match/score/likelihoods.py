"""The hidden Markov model of a match: how each state leads on, and how well it explains a step.

Before each rally and each new score on the board come two steps. In the first, points may be played
unseen. In the second, a game may open, ends may change, or an edit may jump to another score.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Ints
from tt3d.domain.match_format import Points
from tt3d.domain.rally import End, Score
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.match.score.inference import Transitions
from tt3d.match.score.states import (
    A_IS_SECOND,
    AT_PLUS,
    CHANGE_IS_DUE,
    FLAG_BITS,
    FLAGS,
    POINT_STEPS,
    RESULT_IS_MIRRORED,
    SECOND_SERVES_FIRST,
    UNCOUNTED,
    Rules,
    leading_to,
    rules_of,
    tabulate,
    tally_at,
    tally_of,
    under_first_rules,
)

LET, NO_POINT = 2, 3
"""The labels of a rally's outcomes. A point has the label of the side that won it, 0 or 1."""

_COUNT_BREAKS_OFF = 1e-5
_COUNT_BEGINS = 0.002
_PLAY_AFTER_THE_MATCH = 0.05
_CHANGE_WHILE_UNCOUNTED = 0.05
# Of the weight of opening the next game now, that of doing so at a later step.
_GAME_OPENS_LATER = 0.3
# Players forget whose turn it is to open a game.
_WRONG_FIRST_SERVER = 0.02
# Across a jump in the score, the first server stays and the ends follow the number of games.
_JUMP_CHANGES_SERVER = 0.02
_JUMP_CHANGES_ENDS = 0.1
# The count before a score that the user set need not lead to it, but one or two slips are likelier.
_JUMP_TO_A_SET_SCORE = 1e-5
# Many boards never show a match's last point, but a long video stops there far more often than
# at any other one score.
ENDS_WITH_A_GAME = 50.0
_ENDS_BEFORE_THE_RESULT = 1e-4

# For each number. The reader's own doubt adds to it, and so does a glimpse during an animation.
_MISREAD = 0.001
_MISREAD_IN_A_GLIMPSE = 0.05
_GLIMPSE_S = 0.7
# A misread number may be any of about this many.
_NUMBERS = 12
# On real clips about one marker in ten is stale, or is never moved at all.
_WRONG_MARKER = 0.1


@dataclass(frozen=True)
class Pause:
    """What the time before a rally, or before a new score on the board, allows."""

    missed: tuple[float, ...] = ()
    """The weights of one, two and so on unseen points, against none."""
    missed_at_a_break: tuple[float, ...] = ()
    """The same where a game ends in the pause, which explains its length anyway."""
    new_game: float = 1.0
    """The likelihood ratio of a break between games."""
    turn: float = 0.0
    """The chance that a cut turned the world half a turn."""


@dataclass(frozen=True)
class SeenRally:
    """What one rally says by itself. The odds are against its being a point."""

    won_at_plus: float
    """The chance that the player at +Y won it, if it is a point."""
    let_odds: float = 0.0
    no_point_odds: float = 0.0
    warm_up_odds: float = 0.0
    """These count only while the match has not begun."""
    can_be_point: bool = True
    server_lean: float = 0.0
    """From -1, if the serve surely came from -Y, to 1."""
    a_at_plus: float = 0.5
    """The chance that A stands at +Y, by the kits. It counts only for a point or a let."""
    a_end: End | None = None
    """Where A stands for certain."""
    a_row: Row | None = None
    """A's row of the board, where the user said it."""
    score: Score | None = None
    """Of A and B, as the user set it."""


@dataclass(frozen=True)
class SeenScore:
    """A new score on the board, and the chances of each way in which it may be off."""

    reading: BoardReading
    slipped: float
    """That the operator gave the last point to the wrong player, or gave one for none."""
    lagging: float
    """That the last point is not on it yet."""
    jump: float
    """The weight of its not following from the score before."""


class Model:
    """Gives the transitions from any states, for a choice of rules with their prior chances.

    `deciding_point` is the chance that a game stops at 11-10 although its rules go on. With a
    `result`, only the paths that lead to it have any weight.
    """

    def __init__(
        self, choices: dict[Rules, float], deciding_point: float, result: Sequence[Points] = ()
    ) -> None:
        self.rules, self.priors = tuple(choices), np.array(list(choices.values()))
        self.table = table = tabulate(self.rules)
        self.size = len(table.server) << FLAG_BITS
        self.has_result, self._deciding_point = bool(result), deciding_point
        self._passable: Bools | None = None
        self._last: Bools | None = None
        if result:
            self._passable, self._last = leading_to(result, table)
        self.is_start = table.is_first_point & (table.game == 1)
        """(tallies,), whether the match is still to begin."""
        self._starts = np.flatnonzero(self.is_start)

    def unseen_points(self, states: Ints, pause: Pause) -> Transitions:
        """A label is a 1 and then a binary digit for the winner of each point: 0b101 for 0, 1."""
        table, count = self.table, len(states)
        before = table.game[states >> FLAG_BITS]
        targets, weights, reached = [states], [np.ones(count)], states[None]
        for weight, at_a_break in zip(pause.missed, pause.missed_at_a_break, strict=True):
            reached = self.after_unseen_point(reached).swapaxes(0, 1).reshape(-1, count)
            tallies = reached >> FLAG_BITS
            own = np.where(table.is_over[tallies], at_a_break, weight)
            own[table.game[tallies] != before] = at_a_break * pause.new_game
            # Where nothing is counted, nothing can be missed.
            weights.append((own * (tallies != UNCOUNTED)).ravel() / len(reached))
            targets.append(reached.ravel())
        ways = 2 ** len(targets) - 1
        labels, origins = np.divmod(np.arange(count, (ways + 1) * count), count)
        return self._ways(origins, np.concatenate(targets), np.concatenate(weights), labels)

    def after_unseen_point(self, states: Ints) -> Ints:
        """Give the states after a point for side 0 and for side 1, on a new first axis."""
        opened = self.opened(states)
        return self.table.after_point[:, opened >> FLAG_BITS] | opened & FLAGS

    def opened(self, states: Ints) -> Ints:
        """Move each state whose game is over to the start of the next game."""
        tallies = states >> FLAG_BITS
        opened = self.table.next_game[tallies] << FLAG_BITS | states & FLAGS | CHANGE_IS_DUE
        return np.where(self.table.is_over[tallies], opened, states)

    def before_rally(self, states: Ints, pause: Pause, seen: SeenRally) -> Transitions:
        """Open a game or change ends, and keep only the states that the user's score allows."""
        ways = [self._between(states, pause)]
        if seen.score is None:
            return ways[0]

        def set_tallies(of: Ints, rules: Ints | int) -> Ints:
            assert seen.score
            upright, mirrored = (tally_of(s, rules) for s in (seen.score, seen.score.mirrored))
            return np.where(of & A_IS_SECOND, mirrored, upright)

        for place, prior in enumerate(self.priors):
            tallies = set_tallies(states, place)
            is_playable = self.table.is_valid[tallies] & ~self.table.is_over[tallies]
            ways.append(self._jump(states, tallies, _JUMP_TO_A_SET_SCORE * prior * is_playable))
        origins, targets, weights, labels = map(np.concatenate, zip(*ways, strict=True))
        is_set = under_first_rules(targets >> FLAG_BITS) == set_tallies(targets, 0)
        # A score that no rules allow leaves the count as it is.
        fit = np.maximum(is_set, _COUNT_BREAKS_OFF**3)
        return self._ways(origins, targets, weights * fit, labels)

    def rally(self, states: Ints, seen: SeenRally) -> Transitions:
        """The labels are its outcomes."""
        table, tallies, count = self.table, states >> FLAG_BITS, len(states)
        first_end = 2 * (states & AT_PLUS) - 1
        a_end = np.where(states & A_IS_SECOND, -first_end, first_end)
        is_allowed = np.ones(count) if seen.a_end is None else a_end == seen.a_end
        if seen.a_row is not None:
            is_allowed = is_allowed * ((states & A_IS_SECOND > 0) == seen.a_row)
        fit = (1 + (2 * seen.a_at_plus - 1) * a_end) * is_allowed * ~table.is_over[tallies]
        fit *= 1 + seen.server_lean * self.first_side_serves(states) * first_end
        first_wins = 0.5 + (seen.won_at_plus - 0.5) * first_end
        weights = (
            fit * first_wins * seen.can_be_point,
            fit * (1 - first_wins) * seen.can_be_point,
            fit * seen.let_odds,
            is_allowed * (seen.no_point_odds + seen.warm_up_odds * self.is_start[tallies]),
        )
        won = table.after_point[:, tallies] | states & FLAGS
        targets = np.concatenate([*won, states, states])
        labels, origins = np.divmod(np.arange(4 * count), count)
        return self._ways(origins, targets, np.concatenate(weights), labels)

    def new_score(self, states: Ints, pause: Pause, seen: SeenScore) -> Transitions:
        """Open a game, change ends or jump, and weigh each state by what the board shows."""
        table, reading, tallies = self.table, seen.reading, states >> FLAG_BITS
        assert reading.points
        ways = [self._between(states, pause)]
        if reading.games:
            options = [np.array(reading.games)[:, None]]
        else:
            games = np.maximum(table.games[:, tallies], 0)
            options = [games + np.array(won)[:, None] for won in ((0, 0), (1, 0), (0, 1))]
        own_rules = rules_of(tallies)
        for games in options:
            shown = tally_at(games, reading.points, own_rules)
            ways.append(self._jump(states, shown, seen.jump * table.is_valid[shown]))
            # A board that leaves the rules which were followed so far is believed.
            for place in range(len(self.rules) if not table.is_valid[shown].all() else 0):
                other = tally_at(games, reading.points, np.full(len(states), place))
                is_needed = table.is_valid[other] & ~table.is_valid[shown]
                ways.append(self._jump(states, other, seen.jump * is_needed))
        origins, targets, weights, labels = map(np.concatenate, zip(*ways, strict=True))
        return self._ways(origins, targets, weights * self._board_fit(targets, seen), labels)

    def ending(self, states: Ints, is_long: bool) -> Transitions:
        """Weigh where the video stops. The label is 1 where that is short of the user's result."""
        tallies, is_short = states >> FLAG_BITS, np.zeros(len(states), int)
        is_between_games = self.table.is_over[tallies] | self.table.is_first_point[tallies]
        weights = 1.0 + ENDS_WITH_A_GAME * is_between_games * is_long
        if self._last is not None:
            is_short += ~self._last[_result_order(states), tallies] & (tallies != UNCOUNTED)
            weights = np.where(is_short, _ENDS_BEFORE_THE_RESULT * weights, 1 + ENDS_WITH_A_GAME)
            weights[tallies == UNCOUNTED] = 1.0
        return Transitions(np.arange(len(states)), states, weights, is_short)

    def first_side_serves(self, states: Ints) -> Ints:
        """Give 1 where side 0 serves, -1 where side 1 does, and 0 where there is no count."""
        return self.table.server[states >> FLAG_BITS] * (1 - (states & SECOND_SERVES_FIRST))

    def is_passable(self, states: Ints) -> Floats:
        """Give 1 for the states that can lead to the user's result, and 0 for the others."""
        if self._passable is None:
            return np.ones(len(states))
        return self._passable[_result_order(states), states >> FLAG_BITS].astype(float)

    def _ways(self, origins: Ints, targets: Ints, weights: Floats, labels: Ints) -> Transitions:
        if self._passable is not None:
            weights = weights * self.is_passable(targets)
        return Transitions(origins, targets, weights, labels)

    def _between(self, states: Ints, pause: Pause) -> Transitions:
        """The label is 1 where a game ended."""
        table, tallies, places = self.table, states >> FLAG_BITS, np.arange(len(states))
        is_over, is_uncounted = table.is_over[tallies], tallies == UNCOUNTED
        may_stop = is_over + self._deciding_point * table.is_one_ahead[tallies]
        following = table.next_game[tallies]
        if self._last is not None:
            is_last = self._last[_result_order(states), tallies]
            may_stop, following = np.maximum(may_stop, is_last), following * ~is_last
        ways = [(places, states, np.where(is_over, _GAME_OPENS_LATER, 1.0), 0)]
        if len(ending := np.flatnonzero(may_stop)):
            opened = following[ending] << FLAG_BITS | states[ending] & FLAGS | CHANGE_IS_DUE
            weights = may_stop[ending] * np.where(following[ending], 1.0, _PLAY_AFTER_THE_MATCH)
            weights *= pause.new_game
            ways.append((ending, opened, weights, 1))
            ways.append((ending, opened ^ SECOND_SERVES_FIRST, weights * _WRONG_FIRST_SERVER, 1))
        if len(self.rules):
            uncounted = states & (FLAGS & ~SECOND_SERVES_FIRST & ~CHANGE_IS_DUE)
            ways.append((places, uncounted, _COUNT_BREAKS_OFF * ~is_uncounted, 0))
            if len(idle := np.flatnonzero(is_uncounted)):
                starts = (self._starts[:, None] << FLAG_BITS | [0, SECOND_SERVES_FIRST]).ravel()
                begun = (starts[:, None] | uncounted[idle]).ravel()
                weights = np.repeat(self.priors * _COUNT_BEGINS / 2, 2 * len(idle))
                ways.append((np.tile(idle, len(starts)), begun, weights, 0))
        origins, targets, weights = (np.concatenate([way[k] for way in ways]) for k in range(3))
        labels = np.repeat([way[3] for way in ways], [len(way[0]) for way in ways])
        tallies = targets >> FLAG_BITS
        change = np.where(targets & CHANGE_IS_DUE, table.change[tallies], 0.0)
        change[tallies == UNCOUNTED] = _CHANGE_WHILE_UNCOUNTED
        change += pause.turn * (1 - 2 * change)
        targets &= ~CHANGE_IS_DUE
        return self._ways(
            np.concatenate([origins, origins]),
            np.concatenate([targets, targets ^ AT_PLUS]),
            np.concatenate([weights * (1 - change), weights * change]),
            np.concatenate([labels, labels]),
        )

    def _jump(self, states: Ints, tallies: Ints, weights: Floats) -> Transitions:
        before = states >> FLAG_BITS
        is_known, passed = before != UNCOUNTED, self.table.game[tallies] - self.table.game[before]
        kept = tallies << FLAG_BITS | (states & FLAGS & ~CHANGE_IS_DUE) ^ passed % 2 * AT_PLUS
        server = np.where(is_known, _JUMP_CHANGES_SERVER, 0.5)
        ends = np.where(is_known, _JUMP_CHANGES_ENDS, 0.5)
        changes = np.array([0, AT_PLUS, SECOND_SERVES_FIRST, AT_PLUS | SECOND_SERVES_FIRST])
        shares = np.array([1 - server, server])[:, None] * np.array([1 - ends, ends])
        origins = np.arange(len(changes) * len(states)) % len(states)
        targets = (kept ^ changes[:, None]).ravel()
        return Transitions(origins, targets, (shares * weights).ravel(), 0 * origins)

    def _board_fit(self, states: Ints, seen: SeenScore) -> Floats:
        table, reading, tallies = self.table, seen.reading, states >> FLAG_BITS
        is_glimpse = reading.end_s - reading.start_s < _GLIMPSE_S
        misread = _MISREAD_IN_A_GLIMPSE if is_glimpse else _MISREAD
        misread += (1 - reading.confidence) ** 2 / 2
        by_wrong_numbers = (misread / _NUMBERS) ** np.arange(3)

        ahead = np.array(reading.points)[:, None] - table.points[:, tallies]
        gained, most = ahead[0] + ahead[1], np.abs(ahead).max(axis=0)
        fit = by_wrong_numbers[np.count_nonzero(ahead, axis=0)]
        fit += seen.slipped * ((most == 1) & (gained >= 0) & (gained < 2))
        is_late = (most == 1) & (gained == -1)
        fit += seen.lagging * is_late
        if reading.server is not None:
            # A board that lags marks the server of the point before.
            earlier = tallies + is_late * (tallies != UNCOUNTED) * (POINT_STEPS @ ahead)
            serves = table.server[earlier] * (1 - (states & SECOND_SERVES_FIRST))
            lean = (1 - 2 * _WRONG_MARKER) * (1 - 2 * reading.server) * ~table.is_over[earlier]
            fit *= 1 + lean * serves
        if reading.games:
            behind = np.array(reading.games)[:, None] - table.games[:, tallies]
            # Some boards count a game as soon as they show its last point.
            is_counted = (behind == (ahead == 0) * _leads(reading.points)).all(axis=0)
            wrong = np.count_nonzero(behind, axis=0) * ~(is_counted & table.is_over[tallies])
            fit *= by_wrong_numbers[wrong]
        return fit


def _leads(points: Points | None) -> Ints:
    """(2, 1), 1 for the side that is ahead."""
    assert points
    return np.array([[points[0] > points[1]], [points[1] > points[0]]], int)


def _result_order(states: Ints) -> Ints:
    return (states & RESULT_IS_MIRRORED) // RESULT_IS_MIRRORED
