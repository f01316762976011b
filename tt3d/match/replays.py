"""How likely each rally is to be a replay, a warm-up or a let, before the rules are asked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.match.outcomes import served_from

# Two cameras put one bounce this close together, and two strokes of a rally seldom land so.
_SAME_PLACE_M = 0.15
_SAME_TIME_S = 0.08
# The pace of slow motion is only estimated, and may change within the replay.
_SLOW_PACE_ERROR = 0.25
# Of the later rally's bounces. The others may have been missed the first time.
_LEAST_REPEATED_SHARE = 0.6
# A break shows points from all through the game before it.
_RALLIES_BACK = 30
_SLOWED = 1.3
# A phone slows the middle of a short clip, which leaves fewer rallies than this for each slow one.
_RALLIES_FOR_EACH_REPLAY = 4


def repeated_bounces(rallies: Sequence[Rally]) -> list[int]:
    """How many of each rally's bounces repeat one earlier rally's; 0 unless most of them do."""
    flights = [_bounces(rally) for rally in rallies]
    owners = np.repeat(np.arange(len(flights)), [len(flight) for flight in flights])
    places = np.concatenate(
        [np.empty(0), *(flight[:, 1] + 1j * flight[:, 2] for flight in flights)]
    )
    counts = []
    for i, flight in enumerate(flights):
        first, own, last = np.searchsorted(owners, [i - _RALLIES_BACK, i, i + 1])
        needed, best = max(2.0, _LEAST_REPEATED_SHARE * len(flight)), 0
        # A camera across the table turns the world half a turn.
        for turn in (1, -1):
            is_near = np.abs(turn * places[own:last, None] - places[first:own]) < _SAME_PLACE_M
            nearby = np.bincount(owners[first:own], is_near.sum(axis=0))
            for earlier in np.flatnonzero(nearby >= needed).tolist():
                pairs = np.nonzero(is_near[:, owners[first:own] == earlier])
                is_paced = rallies[i].time_scale == rallies[earlier].time_scale
                times_s = flight[pairs[0], 0], flights[earlier][pairs[1], 0]
                best = max(best, _in_step(*times_s, 0.0 if is_paced else _SLOW_PACE_ERROR))
        counts.append(best if best >= needed else 0)
    return counts


def slowed(rallies: Sequence[Rally]) -> list[bool]:
    """Whether each rally runs clearly slower than the fastest quarter of them."""
    scales = sorted(rally.time_scale for rally in rallies if rally.strokes)
    usual = scales[(len(scales) - 1) // 4] if scales else 1.0
    return [rally.time_scale > _SLOWED * usual for rally in rallies]


def slow_replays(rallies: Sequence[Rally]) -> list[bool]:
    """Whether each rally is slow motion that repeats an earlier one, or is rare in this video.

    Rare ones count too, since the point itself may have been played during a close-up.
    """
    are_slow = slowed(rallies)
    is_rare = len(rallies) >= _RALLIES_FOR_EACH_REPLAY * sum(are_slow)
    if is_rare:
        return are_slow
    return [slow and n > 0 for slow, n in zip(are_slow, repeated_bounces(rallies), strict=True)]


def _bounces(rally: Rally) -> Floats:
    """(bounces, 3): real seconds, x and y."""
    rows = [(b.t_s / rally.time_scale, b.x_m, b.y_m) for s in rally.strokes for b in s.bounces]
    return np.array(rows).reshape(-1, 3)


def _in_step(later_s: Floats, earlier_s: Floats, pace_error: float) -> int:
    """The most of these pairs of times that one shift of the clock explains."""
    apart_s = later_s[:, None] - later_s
    error_s = np.abs(apart_s - (earlier_s[:, None] - earlier_s))
    return int((error_s < _SAME_TIME_S + pace_error * np.abs(apart_s)).sum(axis=1).max())


_MOST_STROKES_OF_NO_PLAY = 2

# Odds against a rally being a point.
_USUAL_ODDS = 0.03
_SHORT_ODDS = 0.1
_SHORT_UNSERVED_ODDS = 0.5
_LET_ODDS = 5.0
# Factors on them. Two bounces may be just the same serve again; each further one is far rarer.
_BY_REPEATED_BOUNCES = (1.0, 1.0, 3.0, 300.0, 3000.0, 30_000.0)
_SLOWED_ODDS = 1000.0
_BEFORE_THE_MATCH = 1000.0
_BOARD_TAKEN_OFF = 30.0
_STOOD_THROUGH_NEXT_RALLY = 30.0
_SUSPECT_ODDS = 0.8

# A director takes the board off for a replay, if it is on for this share of the other rallies.
_USUALLY_SHOWN = 0.6
_LONGEST_REPLAYS_S = 40.0
_BETWEEN_LOOKS_S = 0.6
# From the last hit until the board changes. A video with enough points gives its own figure.
_USUAL_LAG_S = 5.0
_SHORTEST_LAG_S = 2.0
_LAGS_TO_LEARN_FROM = 5
_NEVER_UPDATED = 0.01
# One score that outlasts more rallies than this is a board that nobody keeps.
_MOST_RALLIES_AT_A_SCORE = 8
_MOST_RALLIES_AT_THE_ONLY_SCORE = 2


def decided_s(rally: Rally) -> float:
    """The board cannot count a point before its last hit."""
    return rally.strokes[-1].hit_s if rally.strokes else (rally.start_s + rally.end_s) / 2


def kept_scores(rallies: Sequence[Rally], scores: Sequence[BoardReading]) -> list[BoardReading]:
    """The scores, with any that froze cut short; none if the board is only a decoration."""
    signs = zip(rallies, repeated_bounces(rallies), slowed(rallies), strict=True)
    times_s = np.array([decided_s(r) for r, *sign in signs if not (r.is_let or any(sign))])
    counts = [np.count_nonzero((s.start_s <= times_s) & (times_s <= s.end_s)) for s in scores]
    if len(scores) == 1 and counts[0] > _MOST_RALLIES_AT_THE_ONLY_SCORE:
        return []
    return [
        replace(score, end_s=score.start_s + _SHORTEST_LAG_S)
        if count > _MOST_RALLIES_AT_A_SCORE and not _opens_match(score)
        else score
        for score, count in zip(scores, counts, strict=True)
    ]


class Suspicion:
    """Lists have an entry for each rally. `scores` has a reading for each change of the board."""

    def __init__(
        self,
        rallies: Sequence[Rally],
        scores: Sequence[BoardReading],
        readings: Sequence[BoardReading],
    ) -> None:
        times_s = np.array([decided_s(rally) for rally in rallies])
        at = np.searchsorted([score.start_s for score in scores], times_s, side="right") - 1
        stood_s = np.where(at >= 0, np.array([score.end_s for score in scores])[at] - times_s, 0)
        moves_on = (stood_s > 0) & (at < len(scores) - 1)
        is_learnt = np.count_nonzero(moves_on) >= _LAGS_TO_LEARN_FROM
        lag_s = float(np.median(stood_s[moves_on])) if is_learnt else _USUAL_LAG_S
        self._lag_s = max(lag_s, _SHORTEST_LAG_S)

        repeats = [min(count, len(_BY_REPEATED_BOUNCES) - 1) for count in repeated_bounces(rallies)]
        as_replay = np.array(_BY_REPEATED_BOUNCES)[repeats]
        as_replay *= np.where(slowed(rallies), _SLOWED_ODDS, 1.0)
        as_replay *= np.where(_board_taken_off(times_s, readings), _BOARD_TAKEN_OFF, 1.0)
        is_early = _before_the_match(times_s, [rally.is_let for rally in rallies], scores[0])
        odds = as_replay * np.where(is_early, _BEFORE_THE_MATCH, 1.0)
        odds /= np.where(moves_on, [self.still_lagging(seconds) for seconds in stood_s], 1.0)
        is_play = [bool(served_from(rally)) and not is_short(rally) for rally in rallies]
        plays_s = np.append(times_s[np.array(is_play, bool) & (as_replay == 1)], np.inf)
        next_play_s = plays_s[np.searchsorted(plays_s, times_s, side="right")]
        odds *= np.where(times_s + stood_s > next_play_s, _STOOD_THROUGH_NEXT_RALLY, 1.0)
        odds *= [_own_odds(rally) for rally in rallies]

        self.no_point_odds: list[float] = odds.tolist()
        self.looks_replayed: list[bool] = (as_replay > 1).tolist()
        is_live_let = np.array([r.is_let for r in rallies], bool) & (as_replay < _BOARD_TAKEN_OFF)
        self.is_suspect: list[bool] = ((odds > _SUSPECT_ODDS) & (is_early | ~is_live_let)).tolist()
        """Probably a replay or a warm-up."""

    def still_lagging(self, seconds: float) -> float:
        """The chance that a point is not yet on the board so long after its last hit."""
        return float(np.clip(np.exp(2 - 2 * max(seconds, 0) / self._lag_s), _NEVER_UPDATED, 1.0))


def is_short(rally: Rally) -> bool:
    """Whether it could be a let, or a ball that was knocked back to the server."""
    return len(rally.strokes) <= _MOST_STROKES_OF_NO_PLAY


def _own_odds(rally: Rally) -> float:
    if rally.is_let:
        return _LET_ODDS
    if is_short(rally):
        return _SHORT_ODDS if served_from(rally) else _SHORT_UNSERVED_ODDS
    return _USUAL_ODDS


def _opens_match(score: BoardReading) -> bool:
    return score.points == (0, 0) and score.games in (None, (0, 0))


def _before_the_match(times_s: Floats, are_lets: Sequence[bool], first: BoardReading) -> Bools:
    """(rallies,), those that come before all the points that the board's first score counts."""
    if not (first.points and (first.games == (0, 0) or _opens_match(first))):
        return np.zeros(len(times_s), bool)
    played_s = times_s[(times_s < first.start_s) & ~np.array(are_lets, bool)]
    counted_s = np.append(played_s, first.start_s)[-1 - sum(first.points) :]
    return times_s < counted_s[0] - _SHORTEST_LAG_S * (len(counted_s) == 1)


def _board_taken_off(times_s: Floats, readings: Sequence[BoardReading]) -> Bools:
    """(rallies,), whether the board is away just for a while, in a video that usually shows it."""
    starts_s = np.array([reading.start_s for reading in readings])
    ends_s = np.maximum.accumulate([reading.end_s for reading in readings])
    following = np.searchsorted(starts_s, times_s, side="right")
    left_s = np.append(-np.inf, ends_s)[following]
    is_off = times_s > left_s + _BETWEEN_LOOKS_S
    is_brief = np.append(starts_s, np.inf)[following] - left_s < _LONGEST_REPLAYS_S
    return is_off & is_brief & (np.sum(~is_off) >= _USUALLY_SHOWN * len(is_off))
