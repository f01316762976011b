"""Which rules a match may have been played by, and at which scores its video may start."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise, product

import numpy as np

from tt3d.domain.arrays import Floats, Ints
from tt3d.domain.match_format import BEST_OF, GAME_POINTS, MatchFormat, Points
from tt3d.domain.rally import Score
from tt3d.domain.scoreboard import BoardReading
from tt3d.match.board import board_rules
from tt3d.match.rules import SERVES_IN_TURN, is_won
from tt3d.match.score.likelihoods import ENDS_WITH_A_GAME, Model
from tt3d.match.score.states import (
    A_IS_SECOND,
    AT_PLUS,
    FLAG_BITS,
    RESULT_IS_MIRRORED,
    SECOND_SERVES_FIRST,
    UNCOUNTED,
    Rules,
    Tallies,
    rules_of,
)
from tt3d.match.score.timeline import Timeline

_SHORT, _LONG = GAME_POINTS
# Prior chances, against the likeliest rules.
_LONG_GAMES = 0.03
_TWO_SERVES_IN_A_LONG_GAME = 0.15
_HANDICAP_ON_THE_BOARD = 0.3
_NOT_AS_CHOSEN = 1e-3
# That a game stops at 11-10. A board that shows it and then a new game is rather believed.
_DECIDING_POINT, _DECIDING_POINT_ON_THE_BOARD = 0.02, 0.2
# A board that goes from this near the end of a game to a few points for one side opens a new one.
_NEAR_THE_END = 1
_MOST_HANDICAPS = 2
_HANDICAP_WITH_NO_BOARD = 3e-4
# In a plain count of the verdicts: the log odds against a game ending a point away from its break.
_OFF_BY_A_POINT = 1.5

_STARTS_MID_GAME = 0.1
_STARTS_UNCOUNTED = 0.07
_STARTS_IN_A_LATER_GAME = 0.01
_STARTS_BEFORE_A_SET_SCORE = 0.002
# Points that the first known scores may be off by, or that were missed before them.
_START_SLACK = 4
_SCORES_TO_START_FROM = 2


def choose_model(
    chosen: MatchFormat | None,
    scores: Sequence[BoardReading],
    result: Sequence[Points],
    suspected: Sequence[MatchFormat] = (),
) -> Model:
    """Build the model of every set of rules that the user, the result and the board leave open.

    `suspected` are those of `suspected_handicaps`.
    """
    formats = {MatchFormat(): 1.0, MatchFormat(_LONG): _LONG_GAMES}
    if scores and max(max(score.points or ()) for score in scores) < _SHORT:
        del formats[MatchFormat(_LONG)]
    elif board_rules(scores).game_points == _LONG:
        formats[MatchFormat(_LONG)] = 1.0
    for handicap, usual in product(_shown_handicaps(scores), list(formats)):
        formats[replace(usual, handicap=handicap)] = formats[usual] * _HANDICAP_ON_THE_BOARD
    formats |= dict.fromkeys(suspected, _HANDICAP_WITH_NO_BOARD)
    if chosen or result:
        believed = {f: _NOT_AS_CHOSEN * p for f, p in formats.items()} if scores else {}
        said = chosen or format_of(result)
        # Side 0 is a row of the board, which may be B's.
        turned = replace(said, handicap=said.handicap[::-1]) if scores else said
        formats = {said: 1.0, turned: 1.0} | {f: p for f, p in believed.items() if f != said}
        for one in (one for one in suspected if one.game_points == said.game_points):
            formats[replace(said, handicap=one.handicap)] = _HANDICAP_WITH_NO_BOARD
    choices = {}
    for one, prior in formats.items():
        turns = {SERVES_IN_TURN[one.game_points]: 1.0}
        turns.setdefault(SERVES_IN_TURN[_SHORT], _TWO_SERVES_IN_A_LONG_GAME)
        for serves, share in turns.items():
            for is_served in (False, True)[: 1 + bool(sum(one.handicap) % serves)]:
                choices[Rules(one, serves, is_served)] = prior * share
    total = sum(choices.values())
    stops = _DECIDING_POINT_ON_THE_BOARD if scores else 0.0 if chosen or result else _DECIDING_POINT
    return Model({rules: prior / total for rules, prior in choices.items()}, stops, result)


def suspected_handicaps(timeline: Timeline) -> list[MatchFormat]:
    """Give the handicaps with which games would end at the breaks, if they do not with none.

    The model cannot weigh every handicap in time, so a plain count of the verdicts picks a few.
    """
    won_at_plus, breaks = [], []
    for event in timeline.events:
        if event.rally is not None and timeline.is_live[event.rally]:
            seen = timeline.rallies[event.rally]
            if seen.can_be_point and seen.let_odds < 1:
                won_at_plus.append(bool(seen.won_at_plus > 0.5))
                breaks.append(math.log(event.pause.new_game))
    breaks.append(math.log(ENDS_WITH_A_GAME))

    def fit(target: int, start: Points) -> float:
        return max(_ends_at_breaks(won_at_plus, breaks, target, start, n) for n in BEST_OF[1:])

    usual = max(fit(target, (0, 0)) for target in GAME_POINTS)
    fits = {
        (target, points): max(fit(target, (points, 0)), fit(target, (0, points)))
        for target in GAME_POINTS
        for points in range(1, target // 2 + 2)
    }
    best = sorted(fits, key=lambda one: -fits[one])[:_MOST_HANDICAPS]
    best = [one for one in best if fits[one] > usual + _OFF_BY_A_POINT]
    # One wrong verdict or missed point puts the count a point off.
    near = [(target, points + off) for target, points in best[:1] for off in (-1, 1)]
    return [
        MatchFormat(target, handicap=handicap)
        for target, points in dict.fromkeys(best + near)
        if points
        for handicap in ((points, 0), (0, points))
    ]


def _ends_at_breaks(
    won_at_plus: Sequence[bool], breaks: Sequence[float], target: int, start: Points, best_of: int
) -> float:
    """The log ratio of the pauses in which games end, if -Y and +Y begin with these points.

    `breaks` has that of the pause before each point, and last that of the video's end.
    """
    total, first = 0.0, 0
    for game in count(1):
        points, ends = list(start), {}
        for played, winner in enumerate(won_at_plus[first:], first + 1):
            was_early = max(points) < target // 2
            points[winner] += 1
            if game == best_of and was_early and max(points) == target // 2:
                points.reverse()
            if max(points) >= target:
                # A game that goes on at deuce may have ended, but for one wrong verdict.
                ends[played] = is_over = abs(points[0] - points[1]) > 1
                if is_over:
                    break
        if not any(ends.values()):
            break
        fits = [
            (breaks[n] - _OFF_BY_A_POINT * (abs(n - end) + (not is_over)), n)
            for end, is_over in ends.items()
            for n in range(max(end - _START_SLACK, first + 1), end + _START_SLACK + 1)
            if n < len(breaks)
        ]
        fit, first = max(fits)
        total, start = total + fit, start[::-1]
    return total


def format_of(result: Sequence[Points]) -> MatchFormat:
    """Give the format in which games end as these do."""
    points = _LONG if any(max(game) > max(_SHORT, min(game) + 2) for game in result) else _SHORT
    if all(min(game) >= _LONG - 2 for game in result):
        points = _LONG
    # The last game may be unfinished at 11-10, but then the rule changes nothing.
    stops = any((max(game), min(game)) == (points, points - 1) for game in result)
    return MatchFormat(points, has_deciding_point=stops)


def starting_states(
    model: Model, timeline: Timeline, set_scores: Sequence[Score | None]
) -> tuple[Ints, Floats]:
    """Give the states before the first event, and their prior chances.

    A video starts in its match's first game, unless the board, the result or a score that the user
    set shows otherwise. `set_scores` has an entry for each rally.
    """
    table = model.table
    weights = np.zeros(len(table.game))
    for shown in timeline.scores[:_SCORES_TO_START_FROM]:
        played = sum(item.rally.start_s < shown.start_s for item in timeline.items)
        weights[
            _leading_to(Score(shown.games or (0, 0), shown.points or (0, 0)), played, table)
        ] = 1
    if timeline.scores:
        weights[model.is_start] /= _STARTS_MID_GAME
    else:
        for played, score in [(i, score) for i, score in enumerate(set_scores) if score][:1]:
            weights[_leading_to(score, played, table)] = _STARTS_BEFORE_A_SET_SCORE
        own = np.flatnonzero(table.is_valid & (table.game == 1) & ~table.is_over)
        own = own[table.points[:, own].min(axis=0) < _LONG // 2]
        weights[own] = _STARTS_MID_GAME * len(model.rules) / max(len(own), 1)
        weights[table.is_first_point & table.is_valid] += _STARTS_IN_A_LATER_GAME * model.has_result
        weights[model.is_start] = 1 - _STARTS_MID_GAME - _STARTS_UNCOUNTED
    tallies = np.flatnonzero(weights[1:]) + 1
    weights = np.append(weights[tallies] * model.priors[rules_of(tallies)], _STARTS_UNCOUNTED)
    tallies = np.append(tallies, UNCOUNTED)
    free = [AT_PLUS, SECOND_SERVES_FIRST]
    free += [A_IS_SECOND] * bool(timeline.scores) + [RESULT_IS_MIRRORED] * model.has_result
    flags = np.array([sum(chosen) for chosen in product(*((0, flag) for flag in free))])
    states = (tallies[:, None] << FLAG_BITS | flags).ravel()
    weights = np.repeat(weights, len(flags)) * model.is_passable(states)
    return states[weights > 0], weights[weights > 0] / weights.sum()


def _leading_to(score: Score, rallies: int, table: Tallies) -> Ints:
    """The tallies from which about so many rallies could lead to that score."""
    games, played = np.array(score.games)[:, None], rallies + _START_SLACK
    own = np.flatnonzero(table.is_valid)
    own = own[(table.games[:, own] <= games).all(axis=0)]
    points, games_behind = table.points[:, own], games.sum() + 1 - table.game[own]
    behind = np.array(score.points)[:, None] - points
    to_play = np.maximum(_SHORT - points.max(axis=0), 0) + sum(score.points)
    is_near = np.where(
        games_behind > 0,
        to_play + _SHORT * (games_behind - 1) <= played,
        (behind.min(axis=0) >= -1) & (behind.sum(axis=0) <= played),
    )
    return own[is_near]


def _shown_handicaps(scores: Sequence[BoardReading]) -> list[Points]:
    """The points at which the board opens games, where only one side has any."""
    opened: Counter[Points] = Counter()
    for before, after in pairwise(scores):
        assert before.points and after.points
        target = _LONG if max(before.points) > _SHORT + 2 > min(before.points) + 4 else _SHORT
        has_ended = is_won(*before.points, target) or max(before.points) >= target - _NEAR_THE_END
        if has_ended and min(after.points) == 0 and max(after.points) < _SHORT - 1:
            opened[after.points] += 1
    if (0, 0) in opened or (scores and scores[0].points == (0, 0)):
        return []
    return [points for points, _ in opened.most_common(_MOST_HANDICAPS)]
